package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
)

// Command runs WARMFRONT SHARD [DRYRUN] [FORCE] [RATE N] ACTION [OPERAND...], and returns
// its answer as JSON.
func (p *Plane) Command(ctx context.Context, words []string) ([]byte, error) {
	c := &change{Plane: p}
	action, err := c.parse(words)
	if err != nil {
		return nil, err
	}
	switch {
	case action == "list" && len(words) == 1:
		return json.Marshal(p.freshStatus(ctx))
	case action == "status" && len(words) == 1:
		return json.Marshal(p.Status())
	case action == "remark" && len(words) == 1:
		p.remark(ctx)
		return []byte("{}"), nil
	case action == "verify" && len(words) == 1:
		result, err := p.verify(ctx)
		if err != nil {
			return nil, err
		}
		return json.Marshal(result)
	case action == "repair" && len(c.operands) == 0:
		report, err := c.repair(ctx)
		if err != nil {
			return nil, err
		}
		return json.Marshal(report)
	case action == "repair-status" && len(words) == 1:
		return json.Marshal(p.repairs.status())
	case action == "cancel" && len(words) == 1 && p.Topology().Move == nil && p.repairs.stop():
		return json.Marshal(fleetstatus.Plan{Notes: []string{"the repair is stopping; the keys that it has brought home stay there"}})
	case movesKeys(action) && p.repairs.running():
		return nil, errRepairRunning
	}
	form, known := changeForms()[action]
	if !known || len(c.operands) < form.least || len(c.operands) > form.most {
		return nil, fmt.Errorf("unknown action or wrong number of arguments for %.64q; `warmfront shard --help` lists the actions", action)
	}
	if err := p.audit.halted(); err != nil {
		return nil, err
	}
	plan, err := c.apply(ctx, form.edit)
	if err != nil {
		return nil, err
	}
	if action == "pin" {
		if doubt := config.DoubtPrefix("pin", c.operands[0]); doubt != "" {
			plan.Notes = append(plan.Notes, doubt)
		}
	}
	if !c.dryRun {
		p.log.Info("stored a change of topology", "epoch", plan.Epoch, "change", strings.Join(words, " "))
	}
	return json.Marshal(plan)
}

// changeForm is an action that alters the topology, and how many operands it takes.
type changeForm struct {
	least, most int
	edit        edit
}

func changeForms() map[string]changeForm {
	return map[string]changeForm{
		"add":         {1, math.MaxInt, (*change).add},
		"remove":      {1, math.MaxInt, (*change).remove},
		"set":         {1, 1, (*change).set},
		"weight":      {2, 2, (*change).weight},
		"pin":         {2, 2, (*change).pin},
		"unpin":       {1, 1, (*change).pin},
		"pin-db":      {2, 2, (*change).pinDB},
		"unpin-db":    {1, 1, (*change).pinDB},
		"placement":   {1, 1, (*change).placement},
		"cancel":      {0, 0, (*change).cancel},
		"resume":      {0, 0, (*change).resume},
		"acknowledge": {0, 0, (*change).acknowledge},
		"failover":    {1, 2, (*change).failover},
	}
}

// parse takes the options and operands, and returns the action in lower case.
func (c *change) parse(words []string) (action string, err error) {
	for ; len(words) > 0; words = words[1:] {
		switch word := strings.ToLower(words[0]); {
		case word == "dryrun":
			c.dryRun = true
		case word == "force":
			c.force = true
		case word == "rate" && len(words) > 1:
			words = words[1:]
			if c.rate, err = strconv.Atoi(words[0]); err != nil || c.rate < 0 {
				return "", errors.New("RATE is a number of keys a second")
			}
		default:
			c.operands = words[1:]
			return word, nil
		}
	}
	return "", errors.New("an action must follow the options; `warmfront shard --help` lists them")
}
