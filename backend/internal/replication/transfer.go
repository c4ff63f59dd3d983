package replication

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"

	"warmfront/backend/internal/persist"
	"warmfront/backend/internal/psync"
)

var errSnapshotSent = errors.New("it wanted only a snapshot, and has it")

// transferOrder tells a waiting replica that its snapshot has begun.
type transferOrder struct {
	position persist.Position
	snapshot *io.PipeReader
	cursor   *psync.Cursor
}

// startTransferIfDue gives one snapshot to all waiting replicas that take the same
// version, once the first has waited for others to join.
func (n *Node) startTransferIfDue() {
	delay := n.Config.Current().ReplDisklessSyncDelay
	due := slices.IndexFunc(n.replicas, func(r *replica) bool {
		return r.state == awaitingSnapshot && (!r.Streams || time.Since(r.created) >= delay)
	})
	if due < 0 || !n.keeper.CanTransfer() {
		return
	}
	if n.Recording() {
		n.streamDB = noDB // not every kind of replica reads it from the snapshot
	}
	var out fanOut
	version := n.versionFor(n.replicas[due])
	for _, r := range n.replicas {
		if r.state != awaitingSnapshot || n.versionFor(r) != version {
			continue
		}
		reader, writer := io.Pipe()
		if r.state = receiving; !r.SnapshotOnly {
			r.cursor = n.backlog.CursorAt(n.offset)
		}
		r.order <- transferOrder{n.Position(), reader, r.cursor}
		out = append(out, writer)
		n.workers.Go(func() {
			<-r.closed
			reader.CloseWithError(net.ErrClosed)
		})
	}
	n.keeper.Transfer(out, version, func() { out.close(context.Canceled) }, out.close)
}

// fanOut sends a snapshot to several replicas, at the pace of the slowest. It
// fails only when all of them have.
type fanOut []*io.PipeWriter

func (f fanOut) Write(data []byte) (n int, err error) {
	delivered := false
	for _, pipe := range f {
		if _, err = pipe.Write(data); err == nil {
			delivered = true
		}
	}
	if !delivered {
		return 0, err
	}
	return len(data), nil
}

func (f fanOut) close(err error) {
	for _, pipe := range f {
		pipe.CloseWithError(err)
	}
}

// sendEverything sends a snapshot and then the stream from its instant.
func (n *Node) sendEverything(r *replica) error {
	out := n.writerTo(r)
	order, err := r.awaitOrder(out)
	if err == nil && !r.Legacy {
		_, err = fmt.Fprintf(out, "+FULLRESYNC %s %d\r\n", order.position.ID, order.position.Offset)
	}
	switch {
	case err != nil:
	case r.Streams:
		err = sendMarked(out, order.snapshot)
	default:
		err = sendSized(out, order.snapshot, n.Config.Current().Dir)
	}
	if err != nil {
		return err
	}
	if r.SnapshotOnly {
		return errSnapshotSent
	}
	n.Lock.Lock()
	r.state, r.lastAck = online, time.Now()
	n.Lock.Unlock()
	n.Log.Info("sent a replica its snapshot", "replica", r.name())
	// Redis finds the end mark only at the end of a read, so nothing may follow
	// the mark until the replica has answered.
	if r.Streams {
		select {
		case <-r.acking:
		case <-r.closed:
			return net.ErrClosed
		}
	}
	return n.sendStream(r, order.cursor)
}

// awaitOrder sends empty lines meanwhile, so that the replica does not time out.
func (r *replica) awaitOrder(out io.Writer) (transferOrder, error) {
	ticker := time.NewTicker(heartbeatInterval)
	defer ticker.Stop()
	for {
		select {
		case order := <-r.order:
			return order, nil
		case <-r.closed:
			return transferOrder{}, net.ErrClosed
		case <-ticker.C:
			if _, err := io.WriteString(out, "\n"); err != nil {
				return transferOrder{}, err
			}
		}
	}
}

func sendMarked(out io.Writer, snapshot io.Reader) error {
	mark := psync.NewID()
	_, err := io.WriteString(out, psync.MarkedHeader(mark))
	if err == nil {
		_, err = io.Copy(out, snapshot)
	}
	if err == nil {
		_, err = io.WriteString(out, mark)
	}
	return err
}

// sendSized serves replicas that must be told the size first. It learns that by
// way of a nameless file in dir.
func sendSized(out io.Writer, snapshot io.Reader, dir string) error {
	spool, err := os.CreateTemp(dir, "temp-transfer-*.rdb")
	if err != nil {
		return err
	}
	defer func() { _ = spool.Close() }() // its contents are of no further use
	if err := os.Remove(spool.Name()); err != nil {
		return err
	}
	size, err := io.Copy(spool, snapshot)
	if err == nil {
		_, err = io.WriteString(out, psync.SizedHeader(size))
	}
	if err == nil {
		_, err = io.Copy(out, io.NewSectionReader(spool, 0, size))
	}
	return err
}
