// Package lake keeps tables in an open table format equal to the latest
// generation. The formats are in the packages below it.
//
// A table holds its own copy of the generation's files. So pruning the output
// cannot break the table, and cleaning the table cannot harm the output.
package lake

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/simrank/simrank/internal/storage/transport"
	"github.com/simrank/simrank/schema"
)

// Format is a set of named tables.
type Format interface {
	// Prepare checks that tables can be made, and does not yet make any.
	Prepare(ctx context.Context) error
	// Visit calls use with the current version of a table, which need not exist.
	Visit(ctx context.Context, name string, use func(context.Context, Table) error) error
	Close() error
}

// Table is one version of a table.
type Table interface {
	State() State
	// Replace commits a version with these contents, and becomes it. It fails
	// with ErrAgain if another version has been committed meanwhile.
	Replace(ctx context.Context, c Contents) error
	// Settle completes a commit that was cut short after taking effect.
	Settle(ctx context.Context) error
	// Tidy deletes what the newest versions do not need, and keeps the log short.
	Tidy(ctx context.Context, history int) error
}

// State is what decides whether a table is written to.
type State struct {
	Title    string // names the table in messages
	Location string // of its files; empty if a catalog has yet to choose
	Exists   bool
	Owner    string // the OwnerProperty
	Mark     Mark
	// Obstacle, if not empty, says what others have done that rules out a commit.
	Obstacle string
}

// OwnerProperty is the table property that holds the id of the output.
const OwnerProperty = "simrank.output"

// Mark names a generation. The time tells apart two with one number, as after
// the output is restored from a backup.
type Mark struct{ Generation, CreatedMillis int64 }

// Contents is what a table is to hold.
type Contents struct {
	Owner   string
	Mark    Mark
	Columns []Column // nil leaves them as they are
	Files   []File   // none is empty
	History int      // the versions to keep, this one included
}

// ErrAgain marks a failure after which the table is loaded and tried again.
var ErrAgain = errors.New("worth another try")

// Again returns err, which now matches ErrAgain.
func Again(err error) error { return againError{err} }

type againError struct{ error }

func (e againError) Unwrap() []error { return []error{ErrAgain, e.error} }

// Every generation has the first of these tables, and only some the second.
var (
	always    = []string{"neighbors", "factors", "spectrum"}
	sometimes = []string{"recommendations"}
)

const (
	// leastHistory lets a query that began before a commit finish after it.
	leastHistory = 2
	// usualHistory is for an output that is never pruned. Every reader of an
	// Iceberg table parses the list of all its versions.
	usualHistory = 100
	// checkTries is few, since a server that fails at the start more likely has
	// a wrong address than an outage.
	checkTries = 3
)

// Keeper keeps the tables of one Format.
type Keeper struct {
	Output   *Output
	Format   Format
	Keep     int // the output's --keep
	Patience transport.Patience
	Log      *slog.Logger
}

func (k *Keeper) history() int {
	if k.Keep == 0 {
		return usualHistory
	}
	return max(k.Keep, leastHistory)
}

// Check finds what would make Sync fail, before a rebuild is spent on it.
// All says that the generations will have the optional tables too.
func (k *Keeper) Check(ctx context.Context, all bool) error {
	owner, err := k.Output.readID(ctx)
	if err != nil {
		return err
	}
	names := always
	if all {
		names = slices.Concat(always, sometimes)
	}
	return k.persist(ctx, checkTries, func() error {
		for _, name := range names {
			err := k.Format.Visit(ctx, name, func(_ context.Context, t Table) error { return k.admit(t.State(), owner) })
			if err != nil {
				return err
			}
		}
		return k.Format.Prepare(ctx)
	})
}

// Sync moves each table to the generation, unless it is there already. A table
// that the generation lacks is emptied.
func (k *Keeper) Sync(ctx context.Context, m *schema.Manifest) error {
	owner, err := k.Output.ensureID(ctx)
	if err != nil {
		return err
	}
	for _, name := range slices.Concat(always, sometimes) {
		files := k.Output.filesOf(m, name)
		err := k.persist(ctx, k.Patience.Tries, func() error {
			return k.Format.Visit(ctx, name, func(ctx context.Context, t Table) error {
				if len(files) == 0 && t.State().Owner != owner {
					return nil
				}
				return k.sync(ctx, t, owner, m, files)
			})
		})
		// A name that the generation has no use for may be taken by anything.
		if err != nil && (len(files) > 0 || !errors.Is(err, schema.ErrUsage)) {
			return err
		}
	}
	return nil
}

func (k *Keeper) sync(ctx context.Context, t Table, owner string, m *schema.Manifest, files []File) error {
	state := t.State()
	if err := k.admit(state, owner); err != nil {
		return err
	}
	if state.Mark.Generation > m.Generation {
		if superseded, err := k.Output.hasLater(ctx, m.Generation); superseded || err != nil {
			return err
		}
	}
	c := Contents{Owner: owner, Mark: Mark{m.Generation, m.CreatedAt.UnixMilli()}, History: k.history()}
	var err error
	if state.Mark != c.Mark {
		err = k.replace(ctx, t, c, files)
	}
	if err == nil {
		err = t.Settle(ctx)
	}
	if err != nil {
		return fmt.Errorf("moving %s to generation %d: %w", state.Title, m.Generation, err)
	}
	// Some catalogs let nobody but themselves delete, so this is no failure.
	if err := t.Tidy(ctx, c.History); err != nil && ctx.Err() == nil {
		k.Log.Warn("cannot remove a table's old files, which wait for the next commit", "table", state.Title, "error", err)
	}
	return nil
}

func (k *Keeper) replace(ctx context.Context, t Table, c Contents, files []File) (err error) {
	if len(files) > 0 {
		c.Columns, err = files[0].columns(ctx)
		if err != nil {
			return err
		}
	}
	c.Files = slices.DeleteFunc(slices.Clone(files), func(f File) bool { return f.Rows == 0 })
	if err := t.Replace(ctx, c); err != nil {
		return err
	}
	k.Log.Info("updated a table", "table", t.State().Title, "generation", c.Mark.Generation)
	return nil
}

// admit refuses a table that is not this output's to replace.
func (k *Keeper) admit(s State, owner string) error {
	const remedy = "choose another place for the tables, or drop that one and delete its files"
	switch {
	case s.Location != "" && k.Output.within(s.Location):
		return schema.UsageErrorf("--out is inside %s, where cleaning up the table would delete it: keep the two apart", s.Title)
	case !s.Exists:
		return nil
	case s.Owner == "":
		return schema.UsageErrorf("%s was not written by simrank, and is left as it is: %s", s.Title, remedy)
	case s.Owner != owner:
		return schema.UsageErrorf("%s follows another --out than %s, and is left as it is: %s", s.Title, k.Output.Name, remedy)
	case s.Obstacle != "":
		return schema.DataErrorf("%s %s, and is left as it is: undo that, or drop the table and delete its files, and the next run makes it again",
			s.Title, s.Obstacle)
	}
	return nil
}

func (k *Keeper) persist(ctx context.Context, tries int, try func() error) error {
	for failures := 1; ; failures++ {
		err := try()
		if !errors.Is(err, ErrAgain) || failures >= tries || ctx.Err() != nil {
			return err
		}
		k.Log.Warn("trying a table again", "error", err)
		if err := transport.Sleep(ctx, k.Patience.Pause(failures)); err != nil {
			return err
		}
	}
}
