package rig

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"net/http/pprof"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestProfileSavesWhatTheEndpointRecordsAndNotItsRefusal(t *testing.T) {
	routes := http.NewServeMux()
	web := httptest.NewServer(routes)
	defer web.Close()
	s, path := &Server{webAddr: web.Listener.Addr().String()}, filepath.Join(t.TempDir(), "cpu.pprof")
	if err := s.Profile(time.Millisecond, path); err == nil {
		t.Fatal("a missing endpoint gave no error")
	}
	routes.HandleFunc("/debug/pprof/profile", pprof.Profile)
	if err := s.Profile(time.Millisecond, path); err != nil {
		t.Fatal(err)
	}
	const gzipMagic = "\x1f\x8b"
	if profile, err := os.ReadFile(path); err != nil || !bytes.HasPrefix(profile, []byte(gzipMagic)) {
		t.Fatalf("saved %.20q, %v", profile, err)
	}
}
