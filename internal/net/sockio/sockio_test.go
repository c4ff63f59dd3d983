package sockio

import (
	"bytes"
	"errors"
	"testing"

	"golang.org/x/sys/unix"
)

func eachWay(t *testing.T, test func(t *testing.T, b *Batcher)) {
	t.Run("one by one", func(t *testing.T) { test(t, new(Batcher)) })
	t.Run("ring", func(t *testing.T) {
		b := new(Batcher)
		if err := b.UseRing(); err != nil {
			t.Skipf("this system has no io_uring: %v", err)
		}
		defer b.Close()
		test(t, b)
	})
}

func socketPair(t *testing.T) (near, far int) {
	t.Helper()
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err = errors.Join(err, unix.SetNonblock(ends[0], true), unix.SetNonblock(ends[1], true)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = unix.Close(ends[0]), unix.Close(ends[1]) })
	return ends[0], ends[1]
}

func TestEachSocketGetsItsOwnBytesInBatchesOfEverySize(t *testing.T) {
	eachWay(t, func(t *testing.T, b *Batcher) {
		var writes, reads []Transfer
		for size := 1; size <= MaxBatch+3; size++ {
			near, far := socketPair(t)
			writes, reads = append(writes, Transfer{FD: near}), append(reads, Transfer{FD: far, Data: make([]byte, 100)})
			for i := range writes {
				writes[i].Data = bytes.Repeat([]byte{byte(size), byte(i)}, i+1)
			}
			b.Write(writes)
			b.Read(reads)
			for i, read := range reads {
				if sent := writes[i]; sent.N != len(sent.Data) || !bytes.Equal(read.Data[:read.N], sent.Data) {
					t.Fatalf("in a batch of %d, wrote %+v and read %+v", size, sent, read)
				}
			}
		}
	})
}

func TestATransferThatFailsOrWouldWaitSparesTheOthers(t *testing.T) {
	eachWay(t, func(t *testing.T, b *Batcher) {
		const huge, notOpen = 8 << 20, 1 << 20
		idle, _ := socketPair(t)
		cut, _ := socketPair(t)
		near, far := socketPair(t)
		if err := unix.Shutdown(cut, unix.SHUT_RDWR); err != nil {
			t.Fatal(err)
		}
		data := make([]byte, huge)
		batch := func(last int) []Transfer {
			return []Transfer{{FD: notOpen, Data: data}, {FD: cut, Data: data}, {FD: idle, Data: data}, {FD: last, Data: data[:1]}}
		}
		check := func(batch []Transfer, errs ...error) {
			t.Helper()
			for i, want := range errs {
				if got := batch[i]; !errors.Is(got.Err, want) || want != nil && got.N != 0 {
					t.Fatalf("transfer %d gave %d and %v, want %v", i, got.N, got.Err, want)
				}
			}
		}
		first, second, reads := batch(near), batch(near), batch(far)
		b.Write(first)
		check(first, unix.EBADF, unix.EPIPE, nil, nil)
		b.Write(second)
		check(second, unix.EBADF, unix.EPIPE, unix.EAGAIN, nil)
		b.Read(reads)
		check(reads, unix.EBADF, nil, unix.EAGAIN, nil)
		if taken := first[2].N; taken == 0 || taken == huge || reads[1].N != 0 || reads[3].N != 1 {
			t.Errorf("a small socket took %d bytes; a closed one gave %d, and an open one %d", taken, reads[1].N, reads[3].N)
		}
	})
}
