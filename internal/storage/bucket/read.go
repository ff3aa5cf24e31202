package bucket

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/transport"
)

// smallObject is the most that Open reads at once. Small objects are the ones
// that get replaced, so one request must give both the size and the contents.
const smallObject = 256 << 10

var errReplaced = errors.New("it was replaced while it was being read")

func (o *objects) Open(ctx context.Context, name string) (store.File, error) {
	var file store.File
	err := o.outlastBreaks(ctx, func() error {
		d, err := o.get(ctx, name, 0, Whole)
		if err != nil {
			return err
		}
		defer d.close()
		if d.Length > smallObject {
			file = o.largeFile(ctx, name, d.Download)
			return nil
		}
		data, err := io.ReadAll(d) // ReadFull would drop an SDK's complaint about the checksum
		file = smallFile{bytes.NewReader(data)}
		return err
	})
	if err != nil {
		return nil, o.explain(ctx, "open", name, err)
	}
	return file, nil
}

// cutError is a download that broke off, which no driver repeats.
type cutError struct{ error }

func (e cutError) Unwrap() error { return e.error }

func (o *objects) outlastBreaks(ctx context.Context, try func() error) error {
	for failures := 1; ; failures++ {
		err := try()
		if _, cut := errors.AsType[cutError](err); !cut || failures >= o.patience.Tries {
			return err
		}
		if err := transport.Sleep(ctx, o.patience.Pause(failures)); err != nil {
			return err
		}
	}
}

// download is a Download whose breaks are cutErrors.
type download struct {
	Download
	left    int64
	explain func(error) error
	cancel  context.CancelCauseFunc
}

func (o *objects) get(ctx context.Context, name string, offset, length int64) (*download, error) {
	ctx, cancel := transport.UntilBreak(ctx)
	explain := func(err error) error {
		if cause := context.Cause(ctx); transport.Passing(cause) {
			return cutError{cause}
		}
		return err
	}
	answer, err := o.driver.Get(ctx, o.prefix+name, offset, length)
	if err != nil {
		defer cancel(nil)
		return nil, explain(err)
	}
	d := &download{Download: answer, left: answer.Length, explain: explain, cancel: cancel}
	if d.Length < 0 {
		d.close()
		return nil, errors.New("the store did not say how long it is")
	}
	return d, nil
}

func (d *download) Read(p []byte) (int, error) {
	if d.left == 0 {
		return 0, io.EOF
	}
	n, err := d.Body.Read(p[:min(int64(len(p)), d.left)])
	d.left -= int64(n)
	switch {
	case err == nil, errors.Is(err, io.EOF) && d.left == 0:
		return n, nil
	case errors.Is(err, io.EOF):
		return n, cutError{fmt.Errorf("the download ended %d bytes early", d.left)}
	}
	return n, d.explain(err)
}

func (d *download) close() {
	_ = d.Body.Close() // it was only read
	d.cancel(nil)
}

type smallFile struct{ *bytes.Reader }

func (smallFile) Close() error { return nil }

// largeFile reads one version of an object: by a request for each ReadAt, or in
// order by a single one.
type largeFile struct {
	*span // the whole
	size  int64
	part  func(from, to int64) *span
}

func (o *objects) largeFile(ctx context.Context, name string, first Download) largeFile {
	fetch := func(offset, length int64) (*download, error) {
		d, err := o.get(ctx, name, offset, length)
		switch {
		case err != nil:
			return nil, err
		case d.Version != first.Version:
			err = errReplaced
		case d.Length != length:
			err = fmt.Errorf("the store answered a request for %d bytes with %d", length, d.Length)
		default:
			return d, nil
		}
		d.close()
		return nil, err
	}
	persist := func(try func() error) error { return o.explain(ctx, "read", name, o.outlastBreaks(ctx, try)) }
	part := func(from, to int64) *span { return &span{at: from, end: to, fetch: fetch, persist: persist} }
	return largeFile{span: part(0, first.Length), size: first.Length, part: part}
}

func (f largeFile) Size() int64 { return f.size }

func (f largeFile) ReadAt(p []byte, at int64) (int, error) {
	if at < 0 {
		return 0, fs.ErrInvalid
	}
	length := max(0, min(int64(len(p)), f.size-at))
	part := f.part(at, at+length)
	defer part.hangUp()
	n, err := io.ReadFull(part, p[:length])
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

// span reads a range in order. After a break it asks for the rest.
type span struct {
	at, end int64
	fetch   func(offset, length int64) (*download, error)
	persist func(try func() error) error
	current *download
}

func (s *span) Read(p []byte) (n int, err error) {
	if s.at == s.end {
		return 0, io.EOF
	}
	err = s.persist(func() (err error) {
		if s.current == nil {
			s.current, err = s.fetch(s.at, s.end-s.at)
			if err != nil {
				return err
			}
		}
		n, err = s.current.Read(p)
		s.at += int64(n)
		if err != nil {
			s.hangUp()
		}
		if _, cut := errors.AsType[cutError](err); cut && n > 0 {
			return nil // progress, so the next Read has all its tries
		}
		return err
	})
	return n, err
}

func (s *span) hangUp() {
	if s.current != nil {
		s.current.close()
		s.current = nil
	}
}

func (s *span) Close() error {
	s.hangUp()
	return nil
}
