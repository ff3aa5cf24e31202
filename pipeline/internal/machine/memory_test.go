package machine

import (
	"testing"
	"testing/fstest"
)

func TestCgroupLimit(t *testing.T) {
	const groups, v1, v2 = "proc/self/cgroup", "sys/fs/cgroup/memory/", "sys/fs/cgroup/"
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no groups":          {nil, 0},
		"v2 without a limit": {map[string]string{groups: "0::/\n", v2 + "memory.max": "max\n"}, 0},
		"v2 in a container":  {map[string]string{groups: "0::/\n", v2 + "memory.max": "512\n"}, 512},
		"v2 under a tighter parent": {map[string]string{
			groups: "0::/a/b/c\n", v2 + "a/b/c/memory.max": "900\n", v2 + "a/b/memory.max": "max\n", v2 + "a/memory.max": "700\n",
		}, 700},
		"v2 outside its namespace": {map[string]string{groups: "0::/../../x\n", v2 + "memory.max": "64\n"}, 64},
		"v1 mounted at its own group": {map[string]string{
			groups: "5:cpu,cpuacct:/docker/1\n4:memory:/docker/1\n0::/\n", v1 + "memory.limit_in_bytes": "256\n",
		}, 256},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestThisMachine(t *testing.T) {
	if limit := Memory(); limit.Bytes < 1<<24 || limit.Bytes > 1<<50 || limit.Origin == "" {
		t.Errorf("the memory is %+v", limit)
	}
	if CPUTime() <= 0 {
		t.Error("no CPU time has passed")
	}
}
