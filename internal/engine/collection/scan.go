package collection

import (
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/dict"
	"warmfront/internal/format/listpack"
	"warmfront/internal/net/resp"
)

// bucketsPerElement bounds the work of a scan that meets only empty buckets.
const bucketsPerElement = 10

// Page gathers the reply to HSCAN, SSCAN or ZSCAN, whose cursor comes first but is known last.
type Page struct {
	options  core.ScanOptions
	cursor   uint64
	next     uint64
	elements resp.Writer
	count    int
}

// Scan runs a scan command. If the key exists, fill adds its elements to the
// page: all of them, or those that Page.Walk visits.
func Scan[V core.Value](c *core.Call, fill func(value V, page *Page)) error {
	cursor, err := c.Cursor(c.Args[2])
	if err != nil {
		return err
	}
	value, err := core.Read[V](c, c.Args[1])
	if err != nil {
		return err
	}
	page := Page{cursor: cursor}
	if value.Len() > 0 {
		if page.options, err = c.ParseScanOptions(c.Args[3:]); err != nil {
			return err
		}
		fill(value, &page)
	}
	c.Out.Array(2)
	c.Out.BulkInt(int64(page.next))
	c.Out.Array(page.count)
	c.Out.Raw(page.elements.Buf)
	return nil
}

// Add puts a name on the page if it passes MATCH, and reports whether it did.
func (p *Page) Add(name []byte) bool {
	matches := p.options.Matches(name)
	if matches {
		p.add(name)
	}
	return matches
}

func (p *Page) add(text []byte) {
	p.elements.Bulk(text)
	p.count++
}

// Walk visits about COUNT entries of a table from the page's cursor, and sets the next cursor.
func (p *Page) Walk(table *dict.Dict, visit func(key, value []byte)) {
	seen, toEnd := 0, p.options.Count >= table.Len()
	p.next = p.cursor
	for buckets := p.options.Count * bucketsPerElement; toEnd || buckets > 0 && seen < p.options.Count; buckets-- {
		p.next = table.Scan(p.next, func(key, value []byte) {
			seen++
			visit(key, value)
		})
		if p.next == 0 {
			return
		}
	}
}

// ScanPairs is the handler of HSCAN and ZSCAN.
func ScanPairs[V PairValue](c *core.Call) error {
	return Scan(c, func(source V, page *Page) {
		const longestNumber = 32
		pairs, scratch := source.AsPairs(), make([]byte, 0, longestNumber)
		mask := maskOf(c, source)
		add := func(name, value listpack.Element) {
			if page.Add(name.Text(scratch)) && !page.options.NamesOnly {
				page.add(source.ValueText(c, scratch, value))
			}
		}
		if pairs.Table != nil {
			page.Walk(pairs.Table, func(key, value []byte) {
				if mask.Hidden == 0 || !mask.Hides(pairs.Index(key)) {
					add(listpack.Element{Str: key}, listpack.Element{Str: value})
				}
			})
			return
		}
		index := 0
		for name, value := range pairs.Stored() {
			if !mask.Covers(index) {
				add(name, value)
			}
			index++
		}
	})
}
