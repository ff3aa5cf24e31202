package inspect

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

// statusView is the manifest, and what else the location holds.
type statusView struct {
	*schema.Manifest              // nil when the first generation is only staged
	Path             string       `json:"path,omitempty"`
	Generations      []int64      `json:"generations"`
	Staged           *stagedShown `json:"staged,omitempty"`

	neighborRows int64
}

type stagedShown struct {
	Generation int64 `json:"generation"`
	Shards     int   `json:"shards"`
	Missing    []int `json:"missing_shards"`
}

// Status prints a summary of a generation, and of a staged one if there is one.
func Status(ctx context.Context, w io.Writer, dir *tables.Dir, opts Options) error {
	var v statusView
	var err error
	v.Staged, err = stagedIn(ctx, dir)
	if err != nil {
		return err
	}
	g, err := dir.Generation(ctx, opts.Generation)
	if err == nil {
		v.Manifest, v.Path, v.neighborRows = &g.Manifest, dir.Path(g.Manifest.Generation), g.Rows("neighbors")
	} else if v.Staged == nil || opts.Generation != 0 || !errors.Is(err, tables.ErrNoGeneration) {
		return err
	}
	present, err := dir.Generations(ctx)
	if err != nil {
		return err
	}
	v.Generations = append([]int64{}, present...)
	return opts.print(w, v)
}

func stagedIn(ctx context.Context, dir *tables.Dir) (*stagedShown, error) {
	staged, err := dir.Staged(ctx)
	if staged == nil {
		return nil, err
	}
	missing, err := dir.MissingShards(ctx, *staged)
	return &stagedShown{staged.Draft.Generation, staged.Shards, append([]int{}, missing...)}, err
}

func (v statusView) text(p *page) {
	rows := [][]string{{"Generation", "none published yet"}}
	if v.Manifest != nil {
		rows = v.summary()
	}
	if s := v.Staged; s != nil {
		next := "run `simrank commit`"
		if len(s.Missing) > 0 {
			next = "missing " + strings.Trim(fmt.Sprint(s.Missing), "[]")
		}
		rows = append(rows, []string{"Staged", fmt.Sprintf("generation %d, %d of %s written; %s",
			s.Generation, s.Shards-len(s.Missing), plural(s.Shards, "shard"), next)})
	}
	p.table("ll", rows)
	if v.Manifest != nil && len(v.Offsets) > 0 {
		offsets := [][]string{{"TOPIC", "PARTITION", "NEXT OFFSET"}}
		for _, o := range v.Offsets {
			offsets = append(offsets, []string{Printable(o.Topic), strconv.Itoa(int(o.Partition)), strconv.FormatInt(o.Offset, 10)})
		}
		p.line("")
		p.table("lrr", offsets)
	}
}

func (v statusView) summary() [][]string {
	var bytes int64
	for _, f := range v.Files {
		bytes += f.Bytes
	}
	age := max(0, time.Since(v.CreatedAt)).Round(time.Second)
	rows := [][]string{
		{"Generation", fmt.Sprintf("%d (%s stored)", v.Generation, Count(len(v.Generations)))},
		{"Path", fmt.Sprintf("%s (%s)", Printable(v.Path), size(bytes))},
		{"Created", fmt.Sprintf("%s (%v ago)", v.CreatedAt.UTC().Format(time.RFC3339), age)},
		{"Graph", fmt.Sprintf("%s, %s; %s", plural(v.Nodes, "node"), plural(v.Edges, "edge"), DescribeGraph(v.Config))},
		{"Events", fmt.Sprintf("%s applied, %s rejected", Count(v.Events.Applied), Count(v.Events.Rejected))},
		{"Solver", DescribeSolver(v.Manifest)},
		{"Neighbours", fmt.Sprintf("%s; %s", plural(v.neighborRows, "row"), DescribeLists(v.Config))},
		{"Quality", DescribeQuality(v.Quality)},
	}
	return append(append(rows, recommendationRows(v.Manifest)...), []string{"Time", describePhases(v.Phases)})
}

// DescribeGraph sums up the settings that give the edges their meaning.
func DescribeGraph(c schema.Config) string {
	words := []string{c.Graph, c.IDType + " ids"}
	if c.Weighted {
		words = append(words, "weighted")
	}
	if c.Repeats == setting.RepeatsSum {
		words = append(words, "repeats summed")
	}
	const day = 24 * time.Hour
	if window := time.Duration(c.WindowSeconds * float64(time.Second)); window > 0 && window%day == 0 {
		words = append(words, fmt.Sprintf("window %dd", window/day))
	} else if window > 0 {
		words = append(words, "window "+window.String())
	}
	return strings.Join(words, ", ")
}

// DescribeSolver sums up the low-rank iteration.
func DescribeSolver(m *schema.Manifest) string {
	start, end := "cold", "NOT converged after"
	if m.Solver.WarmStart {
		start = "warm"
	}
	if m.Solver.Converged {
		end = "converged in"
	}
	return fmt.Sprintf("rank %d, decay %v, %s start, %s %s, %s kernel",
		m.Solver.Rank, m.Config.Decay, start, end, plural(m.Solver.Iterations, "iteration"), m.Solver.Kernel)
}

// DescribeLists sums up the settings of the neighbour table.
func DescribeLists(c schema.Config) string {
	if c.TopK == 0 {
		return "factors only (--top-k 0)"
	}
	words := []string{fmt.Sprintf("top %d", c.TopK), c.Scoring + " scoring"}
	if c.Side == setting.SideSrc || c.Side == setting.SideDst {
		words = append(words, "side "+c.Side)
	}
	if c.MinScore > 0 {
		words = append(words, fmt.Sprintf("min score %v", c.MinScore))
	}
	if c.MinDegree > 0 {
		words = append(words, fmt.Sprintf("min degree %d", c.MinDegree))
	}
	if c.Damping > 0 {
		words = append(words, fmt.Sprintf("damping %v", c.Damping))
	}
	if c.Popularity > 0 {
		words = append(words, fmt.Sprintf("popularity %v", c.Popularity))
	}
	if c.Evidence {
		words = append(words, "evidence")
	}
	return strings.Join(words, ", ")
}

// DescribeQuality sums up the audit.
func DescribeQuality(q schema.Quality) string {
	if q.PrecisionAtK == nil || q.PrecisionLow == nil || q.PrecisionHigh == nil || q.ScoreError == nil {
		return "not measured: there were no neighbours to audit"
	}
	return fmt.Sprintf("precision@%d %.3f (95%% interval %.3f to %.3f), score error %.2f%%, on %s",
		q.K, *q.PrecisionAtK, *q.PrecisionLow, *q.PrecisionHigh, 100**q.ScoreError, plural(q.SampledNodes, "sampled node"))
}

func describePhases(phases map[string]float64) string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(phases)) {
		words = append(words, fmt.Sprintf("%s %.2fs", name, phases[name]))
	}
	return strings.Join(words, ", ")
}
