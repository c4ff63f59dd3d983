package config

import (
	"errors"
	"time"
)

// LogLevel is Redis's name for the least severe message that is logged.
type LogLevel string

// The values of loglevel.
const (
	LogDebug   LogLevel = "debug"
	LogVerbose LogLevel = "verbose"
	LogNotice  LogLevel = "notice"
	LogWarning LogLevel = "warning"
	LogNothing LogLevel = "nothing"
)

// LogFormat is how log records are written.
type LogFormat string

// The values of log-format.
const (
	LogText LogFormat = "text"
	LogJSON LogFormat = "json"
)

// Process is the files and the life of the process.
type Process struct {
	Dir             string
	PIDFile         string
	LogLevel        LogLevel
	LogFile         string
	LogFormat       LogFormat
	ShutdownTimeout time.Duration
}

func (p *Process) directives() []directive {
	dir := checked(&p.Dir, "PATH", func(path string) error {
		if path == "" {
			return errors.New("the directory must not be empty; use . for the current one")
		}
		return nil
	})
	return []directive{
		declare("dir", everywhere, protected, dir, ".", "Directory of the data, or of a proxy's stored topology.").inUp("./data"),
		declare("pidfile", everywhere, fixed, text(&p.PIDFile, "PATH"), "", "File that holds the process id while the server runs."),
		declare("loglevel", everywhere, live, oneOf(&p.LogLevel, LogDebug, LogVerbose, LogNotice, LogWarning, LogNothing), "notice",
			"Least severe message that is logged."),
		declare("logfile", everywhere, fixed, text(&p.LogFile, "PATH"), "", "Log file, opened again on SIGHUP; empty means standard error."),
		declare("log-format", everywhere, fixed, scalar(&p.LogFormat, "text|json", parseLogFormat, verbatim), "text",
			"Log records as key=value text or as JSON. Valkey's `legacy` and `logfmt` mean `text`."),
		declare("shutdown-timeout", everywhere, live, seconds(&p.ShutdownTimeout, 0), "10",
			"How long a shutdown waits for commands in flight and for replicas."),
	}
}

func parseLogFormat(word string) (LogFormat, error) {
	if _, err := parseChoice(word, "legacy", "logfmt"); err == nil {
		return LogText, nil
	}
	return parseChoice(word, LogText, LogJSON)
}
