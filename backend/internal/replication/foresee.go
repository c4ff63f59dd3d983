package replication

import (
	"bytes"
	"fmt"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/format/rdb"
)

// foreseeFailure says why a known command would fail whatever the data, or is nil. A transaction
// cannot be undone, so that is worth decoding its payloads twice. The arity has been checked.
func (n *Node) foreseeFailure(spec *command.Spec, args [][]byte) error {
	switch spec.ID {
	case command.Restore, command.RestoreAsking:
		options := n.Engine.Options()
		if _, err := n.Engine.DecodeDump(args[3], &options); err != nil {
			return fmt.Errorf("its payload cannot be read here: %w", err)
		}
	case command.FunctionRestore:
		_, err := rdb.OpenDump(args[2])
		return err
	case command.Move:
		return n.checkDBs(args[2])
	case command.SwapDB:
		return n.checkDBs(args[1], args[2])
	case command.Copy:
		for i := 3; i+1 < len(args); i++ {
			if bytes.EqualFold(args[i], []byte("db")) {
				return n.checkDBs(args[i+1])
			}
		}
	}
	return nil
}

func (n *Node) checkDBs(numbers ...[]byte) error {
	for _, number := range numbers {
		db, err := strconv.Atoi(string(number))
		if err == nil {
			err = checkDB(db, n.Config.Current())
		}
		if err != nil {
			return err
		}
	}
	return nil
}
