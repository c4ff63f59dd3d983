package scenario

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"sync"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

const (
	kilobyte = 1000
	megabyte = 1000 * kilobyte

	unreadBytes     = 3000 * megabyte
	pipedBytes      = 2000 * megabyte
	hugeValue       = 512 * mebibyte
	idleConnections = 10_000

	unreadPeriod = 10 * time.Second // outlasts client-stall-timeout
	floodPeriod  = 8 * time.Second  // outlasts shard-timeout
	settlePeriod = 4 * time.Second
	slowPeriod   = 100 * time.Millisecond
)

func limitScenarios() []Scenario {
	return []Scenario{
		{"limits-unread", "RSS while a client asks for 3 GB and reads nothing, and afterwards", unread},
		{"limits-flood", "growth of RSS while 1 and 200 clients flood a paused shard", floodPaused},
		{"limits-idle", "RSS for each of 10,000 idle connections", idle},
		{"limits-pipe", "RSS while redis-cli --pipe sends 2 GB to a shard that is paused half of the time", pipe},
		{"limits-huge", "time for each byte of a 512 MB value, against one of 64 MB", huge},
	}
}

func (t *trial) scaledTime(d time.Duration) time.Duration {
	return time.Duration(float64(d) * min(t.Scale, 1))
}

func (t *trial) recordSize(measure string, size float64, target report.Target) {
	t.record(report.Absolute, measure, "MB", pair{value: size / megabyte}, target)
}

// misbehave has some connections send a request a number of times, and read nothing,
// while another client must be able to read a key. It ends them after period.
func (t *trial) misbehave(s *rig.Server, connections int, request []byte, times int, period time.Duration, otherKey string) {
	const perWrite = 64
	var writers sync.WaitGroup
	defer writers.Wait()
	batch := bytes.Repeat(request, min(perWrite, times))
	for range connections {
		conn := t.dial(s)
		if t.failed() {
			return
		}
		defer conn.Close()
		writers.Go(func() {
			for left := times; left > 0; left -= perWrite {
				if _, err := conn.Write(batch[:min(left, perWrite)*len(request)]); err != nil {
					return // it may well be cut off
				}
			}
		})
	}
	for end := time.Now().Add(t.scaledTime(period)); time.Now().Before(end) && !t.failed(); time.Sleep(watchInterval) {
		t.do(s, "GET", otherKey)
	}
}

func (t *trial) dial(s *rig.Server) (conn net.Conn) {
	t.step(s, func() (err error) {
		conn, err = s.Dial()
		return err
	})
	return conn
}

func unread(t *trial) {
	for _, size := range []int{kilobyte, megabyte, 10 * megabyte} {
		s := t.proxy(t.shards(1))
		t.do(s, "SET", "large", strings.Repeat("x", size))
		t.misbehave(s, 1, resp.AppendStrings(nil, "GET", "large"), t.scaled(unreadBytes/size), unreadPeriod, "other")
		time.Sleep(t.scaledTime(settlePeriod))
		now, peak := t.rss(s)
		t.recordSize(fmt.Sprintf("peak RSS, values of %d kB", size/kilobyte), peak, report.AtMost(700))
		t.recordSize(fmt.Sprintf("RSS afterwards, values of %d kB", size/kilobyte), now, report.AtMost(100))
		t.rig.StopAll()
	}
}

// keyOn returns a key that the proxy places on the shard.
func (t *trial) keyOn(proxy, shard *rig.Server) string {
	for n := 0; ; n++ {
		name := fmt.Sprint(n, ":placed")
		if t.do(proxy, "SET", name, "x"); t.do(shard, "EXISTS", name).Int == 1 || t.failed() {
			return name
		}
	}
}

func floodPaused(t *trial) {
	for _, connections := range []int{1, 200} {
		shards := t.shards(2)
		s := t.proxy(shards)
		if t.failed() {
			return
		}
		stuck, other := t.keyOn(s, shards[0]), t.keyOn(s, shards[1])
		before, _ := t.rss(s)
		t.step(shards[0], func() error { return shards[0].Freeze(true) })
		request := resp.AppendStrings(nil, "SET", stuck, strings.Repeat("x", 10*kilobyte))
		t.misbehave(s, connections, request, t.scaled(unreadBytes/len(request)), floodPeriod, other)
		_, peak := t.rss(s)
		t.recordSize(fmt.Sprintf("growth of RSS, clients: %d", connections), peak-before, report.AtMost(400))
		t.rig.StopAll()
	}
}

func idle(t *trial) {
	count := t.scaled(idleConnections)
	room := []string{"--maxclients", fmt.Sprint(count + idleConnections)}
	measure := func(mode string, s *rig.Server) {
		before, _ := t.rss(s)
		for range count {
			conn := t.dial(s)
			if t.failed() {
				return
			}
			defer conn.Close()
			t.step(s, func() error { return exchange(conn, resp.AppendStrings(nil, "GET", "absent"), "$-1", len("$-1\r\n")) })
		}
		now, _ := t.rss(s)
		t.record(report.Absolute, "RSS per connection, "+mode, "kB", pair{value: (now - before) / kilobyte / float64(count)}, report.AtMost(10))
	}
	measure("proxy", t.proxy(t.shards(1), room...))
	measure("storage", t.storage(room...))
}

// exchange writes a whole request, and then reads replies that start as told and have a known size.
func exchange(conn net.Conn, request []byte, start string, size int) error {
	if _, err := conn.Write(request); err != nil {
		return err
	}
	got := make([]byte, len(start))
	if _, err := io.ReadFull(conn, got); err != nil || string(got) != start {
		return cmp.Or(err, fmt.Errorf("the replies start with %q, not %q", got, start))
	}
	_, err := io.CopyN(io.Discard, conn, int64(size-len(start)))
	return err
}

func pipe(t *trial) {
	shards := t.shards(1)
	s := t.proxy(shards)
	request := resp.AppendStrings(nil, "SET", "piped", strings.Repeat("x", 10*kilobyte))
	count := t.scaled(pipedBytes / len(request))
	t.step(s, func() error {
		requests := make([]io.Reader, count)
		for i := range requests {
			requests[i] = bytes.NewReader(request)
		}
		host, port, _ := net.SplitHostPort(s.Addr)
		cli := exec.CommandContext(t.ctx, "redis-cli", "-h", host, "-p", port, "--pipe")
		cli.Stdin = io.MultiReader(requests...)
		stop := stutter(shards[0])
		output, err := cli.CombinedOutput()
		if err == nil && !strings.Contains(string(output), fmt.Sprintf("errors: 0, replies: %d", count)) {
			err = errors.New("replies are missing")
		}
		if err = cmp.Or(stop(), err); err != nil {
			return fmt.Errorf("redis-cli --pipe: %w: %.200s", err, output)
		}
		return nil
	})
	_, peak := t.rss(s)
	t.recordSize("peak RSS", peak, report.AtMost(200))
}

// stutter keeps a server frozen half of the time, until stop.
func stutter(s *rig.Server) (stop func() error) {
	stopping, result := make(chan struct{}), make(chan error, 1)
	go func() {
		var err error
		for frozen := true; ; frozen = !frozen {
			err = cmp.Or(err, s.Freeze(frozen))
			select {
			case <-stopping:
				result <- cmp.Or(err, s.Freeze(false))
				return
			case <-time.After(slowPeriod):
			}
		}
	}()
	return func() error {
		close(stopping)
		return <-result
	}
}

func huge(t *trial) {
	const fraction = 8
	size := t.scaled(hugeValue)
	measure := func(mode string, s *rig.Server) {
		small := t.timePerByte(s, size/fraction)
		t.record(report.Ratio, "time per byte, "+mode, "ns", pair{t.timePerByte(s, size), small, "an eighth of the size"}, report.AtMost(2))
		_, peak := t.rss(s)
		t.recordSize("peak RSS, "+mode, peak, report.Target{})
		t.rig.StopAll()
	}
	measure("proxy", t.proxy(t.shards(1)))
	measure("storage", t.storage())
}

// timePerByte stores a value, reads it and deletes it, in one pipeline.
func (t *trial) timePerByte(s *rig.Server, size int) (nanoseconds float64) {
	request := resp.AppendCommand(nil, []byte("SET"), []byte("huge"), make([]byte, size))
	request = resp.AppendStrings(resp.AppendStrings(request, "GET", "huge"), "DEL", "huge")
	conn := t.dial(s)
	t.step(s, func() error {
		defer conn.Close()
		began := time.Now()
		err := exchange(conn, request, "+OK\r\n$", size+len(fmt.Sprintf("+OK\r\n$%d\r\n\r\n:1\r\n", size)))
		nanoseconds = float64(time.Since(began)) / float64(size)
		return err
	})
	return nanoseconds
}
