package difftest

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/test/testkit"
)

// releases lists the servers that can be the oracle.
func releases() []testkit.Stock {
	return []testkit.Stock{testkit.Redis62, testkit.Redis70, testkit.Redis8, testkit.Valkey9}
}

// LevelFlags returns the flags that give Warmfront the command-level nearest to a release.
func LevelFlags(release testkit.Stock) []string {
	return []string{"--command-level", levelOf(release).String()}
}

func levelOf(release testkit.Stock) dialect.Level {
	if release == testkit.Redis8 || release == testkit.Valkey9 {
		return dialect.Redis74
	}
	return dialect.Redis70
}

func (o Options) oracle() testkit.Stock { return cmp.Or(o.Oracle, testkit.Redis70) }

func startOracle(t testing.TB, release testkit.Stock) Server {
	t.Helper()
	// Redis notices the timeout of a blocked client only at its next tick.
	return Server(release.Start(t, "--hz", "500", "--logfile", os.DevNull).Addr())
}

// cutServers splits the leading "@release" words from a form.
func cutServers(text string) (servers []testkit.Stock, rest string, err error) {
	for strings.HasPrefix(text, "@") {
		var name string
		name, text, _ = strings.Cut(text[1:], " ")
		if !slices.Contains(releases(), testkit.Stock(name)) {
			return nil, "", fmt.Errorf("no server %q; choose from %s", name, releases())
		}
		servers = append(servers, testkit.Stock(name))
	}
	return servers, text, nil
}

// among reports whether a list of servers, in which none stands for all, has the oracle.
func among(servers []testkit.Stock, oracle testkit.Stock) bool {
	return len(servers) == 0 || slices.Contains(servers, oracle)
}

// lackedCommands returns the names of the commands that Warmfront has and the oracle does not.
func lackedCommands(t testing.TB, oracle Server) map[string]bool {
	t.Helper()
	lacked := map[string]bool{}
	for spec := range command.All() {
		lacked[spec.Name] = spec.Parent == nil
	}
	for _, info := range testkit.Dial(t, string(oracle)).Value("COMMAND").Elems {
		delete(lacked, string(info.Elems[0].Str))
	}
	return lacked
}
