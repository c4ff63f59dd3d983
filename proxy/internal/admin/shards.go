package admin

import (
	"fmt"
	"strconv"
	"strings"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/info"
)

// reportShards adds INFO's Shards section.
func (a *Admin) reportShards(report *info.Report) {
	if !report.Wants("Shards") {
		return
	}
	status, section := a.fleetStatus(), report.Section("Shards")
	section.Count("shard_count", len(status.Shards))
	section.Int("topology_epoch", int64(status.Epoch))
	section.Bool("controller", status.Controller)
	section.Bool("resharding", status.Move != nil)
	for i, shard := range status.Shards {
		section.Text("shard"+strconv.Itoa(i), fmt.Sprintf("name=%s,addr=%s,state=%s,weight=%d,slots=%d,keys=%d,replicas=%d",
			shard.Name, shard.Primary.Addr, shard.State, shard.Weight, shard.Slots, shard.Primary.Keys, len(shard.Replicas)))
	}
	for i, shard := range status.Shards {
		if shard.Problem != "" {
			section.Text("problem_shard"+strconv.Itoa(i), infoProse(shard.Problem))
		}
	}
	section.Count("warnings", len(status.Warnings))
	for _, warning := range status.Warnings {
		section.Text("warning_"+strings.ReplaceAll(warning.Kind, "-", "_"), infoProse(warning.Text))
	}
}

// infoProse keeps clients from taking a sentence for a list of fields.
func infoProse(text string) string { return strings.ReplaceAll(text, "=", " ") }

// fleetStatus is the router's status, with the failures that links know of before the next probe.
func (a *Admin) fleetStatus() fleetstatus.Status {
	status, broken := a.Routes.Status(), map[string]bool{}
	for _, shard := range a.Routes.Table().Shards() {
		broken[shard.Name()] = shard.Endpoint().Err() != nil
	}
	for i, shard := range status.Shards {
		if broken[shard.Name] && shard.State != fleetstatus.Switching {
			status.Shards[i].State = fleetstatus.Down
		}
	}
	return status
}

// runShard serves WARMFRONT SHARD.
func (a *Admin) runShard(c Conn, args [][]byte) {
	var words []string
	for _, arg := range args[2:] {
		words = append(words, string(arg))
	}
	answer := c.AnswerLater()
	a.Routes.Command(words, func(result []byte, err error) {
		answer(func(out *resp.Writer) {
			if err != nil {
				out.Error("ERR " + err.Error())
			} else {
				out.Bulk(result)
			}
		})
	})
}
