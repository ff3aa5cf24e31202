package deploy_test

import (
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/simrank/simrank/internal/testutil/require"
)

// object is what the tests read of a Kubernetes object of any kind.
type object struct {
	Kind     string
	Metadata struct {
		Name        string
		Annotations map[string]string
	}
	Data map[string]string
	Spec workload
}

type workload struct {
	Replicas          int
	Strategy          struct{ Type string }
	ConcurrencyPolicy string                   `yaml:"concurrencyPolicy"`
	JobTemplate       *struct{ Spec workload } `yaml:"jobTemplate"`
	CompletionMode    string                   `yaml:"completionMode"`
	Completions       int
	PodFailurePolicy  struct {
		Rules []struct {
			Action      string
			OnExitCodes struct{ Values []int } `yaml:"onExitCodes"`
		}
	} `yaml:"podFailurePolicy"`
	Template struct{ Spec pod }
}

type pod struct {
	EnableServiceLinks *bool `yaml:"enableServiceLinks"`
	Containers         []container
	Volumes            []volume
}

type container struct {
	Args           []string
	VolumeMounts   []map[string]string `yaml:"volumeMounts"`
	LivenessProbe  probe               `yaml:"livenessProbe"`
	ReadinessProbe probe               `yaml:"readinessProbe"`
}

type probe struct {
	HTTPGet struct{ Path string } `yaml:"httpGet"`
}

type volume struct {
	Name      string
	ConfigMap struct{ Name string } `yaml:"configMap"`
	Projected struct {
		Sources []struct {
			Secret struct {
				Name  string
				Items []struct{ Key, Path string }
			}
		}
	}
}

// cluster stands in for Kubernetes: it lays out pods' volumes under one folder.
type cluster struct {
	t       *testing.T
	root    string
	objects []object
	secrets map[string]string // by NAME/KEY
}

func newCluster(t *testing.T, manifests string) *cluster {
	t.Helper()
	c := &cluster{t: t, root: t.TempDir()}
	for decoder := yaml.NewDecoder(strings.NewReader(manifests)); ; {
		var o object
		err := decoder.Decode(&o)
		if errors.Is(err, io.EOF) {
			return c
		}
		require.NoError(t, err)
		c.objects = append(c.objects, o)
	}
}

func (c *cluster) all(kind string) []object {
	return slices.DeleteFunc(slices.Clone(c.objects), func(o object) bool { return o.Kind != kind })
}

func (c *cluster) one(kind string) object {
	c.t.Helper()
	found := c.all(kind)
	if len(found) != 1 {
		c.t.Fatalf("%d objects of kind %s, want one", len(found), kind)
	}
	return found[0]
}

// arguments mounts a pod's volumes and returns its arguments as Kubernetes would
// expand them, with the mounts' paths moved under the cluster's folder.
func (c *cluster) arguments(p pod, index string) []string {
	c.t.Helper()
	if p.EnableServiceLinks == nil || *p.EnableServiceLinks {
		c.t.Error("service links are on, and would set SIMRANK_ variables")
	}
	mounts := map[string]string{}
	var moves []string
	for _, mount := range p.Containers[0].VolumeMounts {
		mounts[mount["name"]] = c.root + mount["mountPath"]
		moves = append(moves, mount["mountPath"]+"/", c.root+mount["mountPath"]+"/")
	}
	move := strings.NewReplacer(moves...)
	for _, v := range p.Volumes {
		if config := c.one("ConfigMap"); v.ConfigMap.Name == config.Metadata.Name {
			for name, text := range config.Data {
				write(c.t, filepath.Join(mounts[v.Name], name), move.Replace(text))
			}
		}
		for _, source := range v.Projected.Sources {
			for _, item := range source.Secret.Items {
				write(c.t, filepath.Join(mounts[v.Name], item.Path), c.secrets[source.Secret.Name+"/"+item.Key])
			}
		}
	}
	expand := strings.NewReplacer("$$", "$", "$(JOB_COMPLETION_INDEX)", index)
	var args []string
	for _, arg := range p.Containers[0].Args {
		args = append(args, move.Replace(expand.Replace(arg)))
	}
	return args
}

func (w workload) givesUpOn(code int) bool {
	for _, rule := range w.PodFailurePolicy.Rules {
		if slices.Contains(rule.OnExitCodes.Values, code) {
			return rule.Action == "FailJob"
		}
	}
	return false
}
