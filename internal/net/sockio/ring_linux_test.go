package sockio

import "testing"

func TestBatchesGoOneByOneWhileTheKernelRefusesTheRing(t *testing.T) {
	var b Batcher
	if err := b.UseRing(); err != nil {
		t.Skipf("this system has no io_uring: %v", err)
	}
	defer b.Close()
	near, far := socketPair(t)
	for _, fd := range []int{-1, b.ring.fd} {
		b.ring.fd = fd
		b.Write([]Transfer{{FD: near, Data: []byte("a")}, {FD: near, Data: []byte("b")}})
	}
	got := make([]byte, 10)
	if n, err := Read(far, got); string(got[:n]) != "abab" {
		t.Fatalf("read %q and %v, want each write once", got[:n], err)
	}
}
