package persist

import (
	"context"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"warmfront/internal/format/aof"
)

const (
	// longLoad is the size from which a node listens while it loads. Below it
	// clients would only be told LOADING for a few milliseconds.
	longLoad = 4 << 20
	// progressSteps is how many times a long load logs its progress.
	progressSteps = 10
)

// progress is the state of the load at start. The loading goroutine writes it
// and any may read it.
type progress struct {
	loading     atomic.Bool
	done, total atomic.Int64
	started     time.Time
	long        chan struct{} // closed once the load is known to be long
}

func (p *progress) begin() (long <-chan struct{}) {
	p.started, p.long = time.Now(), make(chan struct{})
	p.loading.Store(true)
	return p.long
}

func (p *progress) isLong() bool { return p.total.Load() >= longLoad }

func (p *progress) watcher(ctx context.Context, log *slog.Logger) aof.Watcher {
	return func(file io.Reader, total int64) io.Reader {
		if !p.loading.Load() {
			return file
		}
		if p.total.Swap(total) == 0 && p.isLong() {
			log.Info("loading the data; clients are answered LOADING meanwhile", "bytes", total)
			close(p.long)
		}
		return readerFunc(func(into []byte) (int, error) {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			n, err := file.Read(into)
			done := p.done.Add(int64(n))
			if p.isLong() && done*progressSteps/total > (done-int64(n))*progressSteps/total {
				log.Info("loading the data", "percent", done*100/total)
			}
			return n, err
		})
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(into []byte) (int, error) { return f(into) }
