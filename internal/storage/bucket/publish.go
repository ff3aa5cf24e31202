package bucket

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"

	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/transport"
	"github.com/simrank/simrank/schema"
)

// A bucket has no rename. The step that decides a Publish is the conditional
// creation of a claim, which lists the copies to make. Only the winner's list is
// ever copied, and anyone can finish it.
const (
	claimDir   = store.Work + "/claims"
	keptClaims = 64
	// S3 copies at most 5 GB in one request.
	maxServerCopy = 5_000_000_000
	copiesAtOnce  = 8
	// A server may be silent while it copies, so it gets the stall limit again
	// for each of these.
	copyStride = 256 << 20
)

func (o *objects) Publish(ctx context.Context, dir, _ string, files []store.Copy) error {
	claim, err := json.Marshal(files)
	if err != nil {
		return err
	}
	if err := o.Create(ctx, path.Join(claimDir, dir), claim); err != nil {
		return err
	}
	return o.copyAll(ctx, dir, files)
}

func (o *objects) Create(ctx context.Context, name string, data []byte) error {
	err := o.explain(ctx, "create", name, o.driver.Put(ctx, o.prefix+name, bytes.NewReader(data), true))
	if err == nil {
		return nil
	}
	// The error says too little: a retry inside the SDK collides with its own
	// first attempt, and stores have several codes for losing a race.
	stored, readErr := store.ReadFile(ctx, o, name)
	switch {
	case readErr != nil:
		return err
	case bytes.Equal(stored, data):
		return nil
	default:
		return fmt.Errorf("%s: %w", name, fs.ErrExist)
	}
}

func (o *objects) copyAll(ctx context.Context, dir string, files []store.Copy) error {
	last := len(files) - 1
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(copiesAtOnce)
	for _, f := range files[:last] {
		group.Go(func() error { return o.copy(groupCtx, f.From, path.Join(dir, f.To)) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return o.copy(ctx, files[last].From, path.Join(dir, files[last].To))
}

func (o *objects) copy(ctx context.Context, from, to string) error {
	size, err := o.size(ctx, from)
	if err != nil {
		return err
	}
	if size <= maxServerCopy {
		return o.explain(ctx, "copy to", to, o.driver.Copy(transport.Slow(ctx, 1+size/copyStride), o.prefix+from, o.prefix+to))
	}
	source, err := o.Open(ctx, from)
	if err != nil {
		return err
	}
	return errors.Join(o.Write(ctx, to, func(w io.Writer) error {
		_, err := io.Copy(w, store.InOrder(source))
		return err
	}), source.Close())
}

// Settle looks only at the last claim: no writer makes one before settling the
// one before.
func (o *objects) Settle(ctx context.Context) (string, error) {
	claims, err := o.List(ctx, claimDir)
	if err != nil || len(claims) == 0 {
		return "", err
	}
	for _, old := range claims[:max(0, len(claims)-keptClaims)] {
		if err := o.Remove(ctx, path.Join(claimDir, old.Name)); err != nil {
			o.log.Warn("cannot remove an old claim", "error", err)
			break
		}
	}
	dir := claims[len(claims)-1].Name
	return dir, o.finish(ctx, dir)
}

func (o *objects) finish(ctx context.Context, dir string) error {
	name := path.Join(claimDir, dir)
	claim, err := store.ReadFile(ctx, o, name)
	if err != nil {
		return err
	}
	var files []store.Copy
	if json.Unmarshal(claim, &files) != nil || len(files) == 0 {
		return schema.DataErrorf("%s is damaged: delete it", name)
	}
	if _, err := o.size(ctx, path.Join(dir, files[len(files)-1].To)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// With its sources gone, either someone has just finished the folder or it
	// is damaged. The caller finds out which by reading it.
	if err := o.copyAll(ctx, dir, files); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
