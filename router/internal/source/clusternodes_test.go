package source

import (
	"fmt"
	"strings"
	"testing"
)

func TestClusterNodesBecomeShards(t *testing.T) {
	const reply = `a :7000@17000 myself,master - 0 0 1 connected 0-99 101 [5->-b]
b ::1:7001@17001,b.example,shard-id=x master - 0 0 2 connected [5-<-a]
c 10.0.0.3:7002@17002 slave a 0 0 1 connected
d 10.0.0.4:7003@17003 master,fail - 0 0 3 disconnected 102-16383
e 10.0.0.5:7004@17004 master,fail - 0 0 4 disconnected
f :0@0 master,noaddr - 0 0 5 disconnected
g 10.0.0.7:7006@17006 handshake - 0 0 0 disconnected
`
	top, err := parseCluster(reply, "10.0.0.1:7000", nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for i, s := range top.Shards {
		got = append(got, fmt.Sprintf("%s=%v(%s)", s.Name, s.Nodes(), top.Layout.Members[i].Slots))
	}
	const want = "10.0.0.1:7000=[10.0.0.1:7000 10.0.0.3:7002](0-101) 10.0.0.4:7003=[10.0.0.4:7003](102-16383) b.example:7001=[[::1]:7001]()"
	if strings.Join(got, " ") != want {
		t.Fatalf("\n got %s\nwant %s", strings.Join(got, " "), want)
	}
}

func TestABadListOfClusterNodesIsAnError(t *testing.T) {
	const start = "a h:1@2 master - 0 0 1 connected"
	for _, reply := range []string{"", "a b c", start, start + " 16384", start + " -1", start + " x", "a h master - 0 0 1 connected 0"} {
		if _, err := parseCluster(reply, "h:1", nil); err == nil {
			t.Errorf("%q was accepted", reply)
		}
	}
}
