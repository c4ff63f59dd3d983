package main

import (
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"slices"
	"strings"
	"sync"

	"warmfront/internal/config"
)

// logOutput is standard error, or a log file that can be opened again after rotation.
type logOutput struct {
	path string

	mu   sync.Mutex
	file *os.File
}

func openLog(path string) (*logOutput, error) {
	output := &logOutput{path: path, file: os.Stderr}
	return output, output.reopen()
}

func (o *logOutput) reopen() error {
	if o.path == "" {
		return nil
	}
	file, err := os.OpenFile(o.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return fmt.Errorf("logfile: %w", err)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	previous := o.file
	o.file = file
	if previous == os.Stderr {
		return nil
	}
	return previous.Close()
}

func (o *logOutput) Write(record []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.file.Write(record)
}

// liveLevel is the loglevel in force.
type liveLevel struct{ store *config.Store }

func (l liveLevel) Level() slog.Level {
	switch l.store.Current().LogLevel {
	case config.LogDebug, config.LogVerbose:
		return slog.LevelDebug
	case config.LogWarning:
		return slog.LevelWarn
	case config.LogNothing:
		return math.MaxInt
	}
	return slog.LevelInfo
}

func newLogger(output io.Writer, store *config.Store) *slog.Logger {
	options := &slog.HandlerOptions{Level: liveLevel{store}}
	if store.Current().LogFormat == config.LogJSON {
		return slog.New(slog.NewJSONHandler(output, options))
	}
	return slog.New(slog.NewTextHandler(output, options))
}

// logNotes says what reading the settings passed over.
func logNotes(log *slog.Logger, notes config.Notes) {
	if len(notes.Ignored) > 0 {
		log.Warn("these directives have no effect here", "directives", strings.Join(notes.Ignored, " "))
	}
	if len(notes.UnknownEnv) > 0 {
		log.Warn("these environment variables name no directive", "variables", strings.Join(notes.UnknownEnv, " "))
	}
}

// logDoubts warns of the doubtful settings in force, and of each that a change brings.
func logDoubts(log *slog.Logger, store *config.Store) {
	warn := func(old, next *config.Settings) error {
		for _, doubt := range next.Doubts() {
			if !slices.Contains(old.Doubts(), doubt) {
				log.Warn("a setting may not do what was meant", "doubt", doubt)
			}
		}
		return nil
	}
	_ = warn(new(config.Settings), store.Current()) // it never fails
	store.OnChange(warn)
}
