package rdb

import (
	"bytes"
	"errors"
	"hash/crc64"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"warmfront/internal/test/testkit"
)

// repetitive returns bytes that repeat at every distance and length.
func repetitive(random *rand.Rand, size int) []byte {
	var data []byte
	for len(data) < size {
		if len(data) == 0 || random.IntN(3) > 0 {
			data = append(data, byte(random.Uint32()))
			continue
		}
		from := random.IntN(len(data))
		for i := range random.IntN(600) >> random.IntN(8) {
			data = append(data, data[from+i])
		}
	}
	return data[:size]
}

func TestChecksumIsCRC64Jones(t *testing.T) {
	if got := Checksum(0, []byte("123456789")); got != 0xe9c6d914c4b8d9ca {
		t.Fatalf("check value is %#x", got)
	}
	data, table := repetitive(testkit.Rand(t), 200), crc64.MakeTable(jonesPolynomial)
	for cut := range data {
		if Checksum(Checksum(0, data[:cut]), data[cut:]) != ^crc64.Update(math.MaxUint64, table, data) {
			t.Fatalf("wrong when cut at %d", cut)
		}
	}
}

func TestPrimitivesRoundTripFromBytesAndStreams(t *testing.T) {
	random := testkit.Rand(t)
	lengths := []uint64{0, 63, 64, 16383, 16384, math.MaxUint32, math.MaxUint32 + 1, math.MaxUint64}
	texts := strings.Split("|0|-0|00|+1|-|1 |127|128|-128|-129|32767|32768|2147483647|2147483648|-2147483648|-2147483649|99999999999", "|")
	for range 100 {
		texts = append(texts, string(repetitive(random, random.IntN(40000)>>random.IntN(12))))
	}
	texts = append(texts, string(repetitive(random, 3*streamWindow)))
	var e Encoder
	for _, n := range lengths {
		e.Length(n)
	}
	for i, text := range texts {
		e.Uncompressed = i%4 == 3
		e.String([]byte(text))
	}
	e.Int(math.MinInt64)
	e.Double(-0.1)
	e.Millis(1 << 50)
	for _, d := range []*Decoder{NewDecoder(e.Buf), NewStreamDecoder(iotest.OneByteReader(bytes.NewReader(e.Buf)))} {
		for _, want := range lengths {
			if got := d.Length(); got != want {
				t.Fatalf("length %d came back as %d", want, got)
			}
		}
		for i, want := range texts {
			if got := []func() []byte{d.Borrow, d.Bytes}[i%2](); string(got) != want {
				t.Fatalf("%.40q came back as %.40q (%v)", want, got, d.Err())
			}
		}
		if string(d.Borrow()) != strconv.Itoa(math.MinInt64) || d.Double() != -0.1 || d.Millis() != 1<<50 {
			t.Fatal("a number came back changed")
		}
		if d.Err() != nil || d.Offset() != int64(len(e.Buf)) || d.checksum() != Checksum(0, e.Buf) {
			t.Fatalf("ended at %d of %d: %v", d.Offset(), len(e.Buf), d.Err())
		}
	}
}

func TestDeclaredLengthsAllocateNothing(t *testing.T) {
	const longest = "\x80\xff\xff\xff\xff"
	for _, input := range []string{longest + "abc", "\xc3\x02" + longest + "\x00a", "\xc3" + longest + longest} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for _, d := range []*Decoder{NewDecoder([]byte(input)), NewStreamDecoder(strings.NewReader(input))} {
			if got := d.Bytes(); len(got) > 0 || d.Err() == nil {
				t.Errorf("%q gave %q, %v", input, got, d.Err())
			}
		}
		runtime.ReadMemStats(&after)
		if grown := after.TotalAlloc - before.TotalAlloc; grown > 4*streamWindow {
			t.Errorf("%q allocated %d bytes", input, grown)
		}
	}
}

func TestAStringThatNoKeyspaceCanHoldIsRefused(t *testing.T) {
	const fourGigabytes = "\x81\x00\x00\x00\x01\x00\x00\x00\x00"
	for _, input := range []string{fourGigabytes + "abc", "\xc3\x02" + fourGigabytes + "\x00a"} {
		for _, read := range []func(*Decoder) []byte{(*Decoder).Borrow, (*Decoder).Bytes} {
			if d := NewDecoder([]byte(input)); len(read(d)) > 0 || !errors.Is(d.Err(), errStringTooLong) {
				t.Errorf("%q gave %v", input, d.Err())
			}
		}
	}
}

func TestFirstErrorSticks(t *testing.T) {
	d := NewDecoder([]byte("\x05ab"))
	d.Borrow()
	d.Corrupt("later")
	if d.Byte() != 0 || d.Length() != 0 || !errors.Is(d.Err(), io.ErrUnexpectedEOF) {
		t.Fatalf("got %v", d.Err())
	}
}

func TestTextDoubles(t *testing.T) {
	d := NewDecoder([]byte("\x043.25\xfe\xff\xfd\x01x"))
	got := []float64{d.TextDouble(), d.TextDouble(), d.TextDouble()}
	if !slices.Equal(got, []float64{3.25, math.Inf(1), math.Inf(-1)}) || !math.IsNaN(d.TextDouble()) {
		t.Fatalf("got %v", got)
	}
	if d.TextDouble(); d.Err() == nil {
		t.Fatal("accepted x as a number")
	}
}

func TestRedisAgreesOnDumpsOfStrings(t *testing.T) {
	client, random := testkit.Dial(t, testkit.StartRedis(t).Addr()), testkit.Rand(t)
	for range 100 {
		value := repetitive(random, random.IntN(40000)>>random.IntN(10))
		e := Encoder{Buf: []byte{byte(TypeString)}}
		e.String(value)
		client.Value("RESTORE", "k", "0", string(SealDump(e.Buf)), "REPLACE")
		if got := client.Value("GET", "k").Str; !bytes.Equal(got, value) {
			t.Fatalf("Redis read %.40q as %.40q", value, got)
		}
		body, err := OpenDump(client.Value("DUMP", "k").Str)
		if err != nil || !bytes.Equal(NewDecoder(body[1:]).Borrow(), value) {
			t.Fatalf("misread Redis's dump of %.40q: %v", value, err)
		}
	}
}

func TestOpenDumpRefusesAnyChangedByte(t *testing.T) {
	payload := SealDump([]byte("\x00\x01a"))
	for i := range payload {
		changed := slices.Clone(payload)
		changed[i]++
		for _, bad := range [][]byte{changed, payload[:i]} {
			if _, err := OpenDump(bad); !errors.Is(err, ErrDumpEnvelope) {
				t.Errorf("accepted %q", bad)
			}
		}
	}
}

func FuzzStringRoundTrip(f *testing.F) {
	f.Add([]byte("-12345"))
	f.Add(bytes.Repeat([]byte("abc"), 400))
	f.Fuzz(func(t *testing.T, value []byte) {
		var e Encoder
		e.String(value)
		if d := NewDecoder(e.Buf); !bytes.Equal(d.Borrow(), value) || d.Err() != nil || d.Buffered() != 0 {
			t.Fatalf("%q was encoded as %q", value, e.Buf)
		}
	})
}
