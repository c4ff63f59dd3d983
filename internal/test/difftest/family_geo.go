package difftest

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Geo generates the geospatial commands, over places clustered at several scales.
func (catalog) Geo() Family {
	const (
		reply  = " [WITHCOORD] [WITHDIST] [WITHHASH]"
		order  = " [ASC|DESC] [COUNT <count> [ANY]]"
		circle = " <reach> <unit>"
		region = " (FROMMEMBER <place>|FROMLONLAT <east> <north>) (BYRADIUS" + circle + "|BYBOX <reach> <reach> <unit>)"
	)
	search := Rule{Skip: unstableGeoSearch}
	return Family{
		Seed: []string{"GEOADD geo1 13.361389 38.115556 p1 15.087269 37.502669 p2"},
		Forms: []string{
			"8x GEOADD <geo> [NX|XX] [CH] (<east> <north> <place>)...",
			"GEOADD <geo> (<longitude> <latitude> <member>)... [NX XX]",
			"GEOADD <geo> (<east> <north> <member>){many}",
			"2x (GEOPOS|GEOHASH) <geo> [(<place>|<member>)...]",
			"2x GEODIST <geo> <place> <place> [<unit>]",
			"5x GEOSEARCH <geo>" + region + order + reply,
			"GEOSEARCH <geo> FROMLONLAT <longitude> <latitude> [BYRADIUS" + circle + "] [BYBOX <reach> <reach> <unit>] [FROMMEMBER <place>] [ANY]",
			"2x (GEORADIUS|GEORADIUS_RO) <geo> <east> <north>" + circle + order + reply,
			"2x (GEORADIUSBYMEMBER|GEORADIUSBYMEMBER_RO) <geo> <place>" + circle + order + reply,
			"(GEORADIUS <geo> <east> <north>|GEORADIUSBYMEMBER <geo> <place>)" + circle + order + " STORE <geo> [WITHDIST|]",
			"2x GEOSEARCHSTORE <geo> <geo>" + region + order + " [WITHHASH|]",
			// Stored distances differ in the last bit between maths libraries, so only their order is compared.
			"(GEOSEARCHSTORE {t}far <geo>" + region + " STOREDIST|GEORADIUS <geo> <east> <north>" + circle + " STOREDIST {t}far) ; ZRANGE {t}far 0 -1 ; DEL {t}far",
		},
		Words: map[string]Word{
			"east":      func(g *Gen) string { return g.degreesNear(13) },
			"north":     func(g *Gen) string { return g.degreesNear(38) },
			"longitude": OneOf("180", "-180", "179.99", "-179.99", "0", "180.1", "90.5", "1e2"),
			"latitude":  OneOf("85.05112878", "-85.05112878", "0", "67", "-81", "85.06", "-0.001"),
			"place":     func(g *Gen) string { return "p" + g.Between(1, 12) },
			"reach":     OneOf("0", "1", "50", "200", "200", "900", "1500.5", "3000"),
			"unit":      OneOf("m", "km", "km", "KM", "mi", "ft"),
		},
		Rules: map[string]Rule{
			"GEOSEARCH": search, "GEOSEARCHSTORE": search, "GEORADIUS": search, "GEORADIUS_RO": search,
			"GEORADIUSBYMEMBER": search, "GEORADIUSBYMEMBER_RO": search,
		},
	}
}

func (g *Gen) degreesNear(center float64) string {
	return fmt.Sprintf("%.6f", center+(g.Float64()-0.5)*float64(pick(g, 1, 10, 100, 2000))/100)
}

// unstableGeoSearch spots a COUNT over a region so large that it holds
// members at one position, among which the choice is unspecified.
func unstableGeoSearch(args []string) bool {
	const widest = 3000
	return HasWord(args, "COUNT") && slices.ContainsFunc(args, func(arg string) bool {
		n, err := strconv.ParseFloat(strings.TrimSpace(arg), 64)
		return err == nil && n > widest
	})
}
