package geo

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
)

// This file holds how points and distances appear in arguments and replies.

const (
	complaintDecimals  = 6
	distanceDecimals   = 4
	coordinateDecimals = 17
	numberBytes        = 32 // enough for nearly every number written
)

func parsePoint(c *core.Call, longitude, latitude []byte) (p point, err error) {
	if p.longitude, err = c.Float(longitude); err != nil {
		return p, err
	}
	if p.latitude, err = c.Float(latitude); err != nil || p.valid() {
		return p, err
	}
	text := appendFixed([]byte("ERR invalid longitude,latitude pair "), p.longitude, complaintDecimals)
	return p, core.Error(appendFixed(append(text, ','), p.latitude, complaintDecimals))
}

// parseUnit returns a unit's length in metres.
func parseUnit(c *core.Call, name []byte) (float64, error) {
	const kilometre, foot, mile = 1000, 0.3048, 1609.34
	const complaint = "ERR unsupported unit provided. please use "
	if c.Level().EarlyGeoSyntax() && !slices.Contains([]string{"m", "km", "ft", "mi"}, string(name)) {
		return 0, core.Error(complaint + "m, km, ft, mi")
	}
	switch {
	case core.Is(name, "m"):
		return 1, nil
	case core.Is(name, "km"):
		return kilometre, nil
	case core.Is(name, "ft"):
		return foot, nil
	case core.Is(name, "mi"):
		return mile, nil
	}
	return 0, core.Error(complaint + "M, KM, FT, MI")
}

// appendFixed prints as C's "%.*f" does.
func appendFixed(dst []byte, value float64, decimals int) []byte {
	switch {
	case math.IsInf(value, 1):
		return append(dst, "inf"...)
	case math.IsInf(value, -1):
		return append(dst, "-inf"...)
	}
	return strconv.AppendFloat(dst, value, 'f', decimals, 64)
}

func writeDistance(out *resp.Writer, distance float64) {
	var text [numberBytes]byte
	out.Bulk(appendFixed(text[:0], distance, distanceDecimals))
}

func writePoint(c *core.Call, p point) {
	c.Out.Array(2)
	for _, degrees := range [...]float64{p.longitude, p.latitude} {
		if c.Level().ShortCoordinates() {
			c.ReplyDouble(degrees)
			continue
		}
		var room [numberBytes]byte
		c.Out.DoubleText(bytes.TrimSuffix(bytes.TrimRight(appendFixed(room[:0], degrees, coordinateDecimals), "0"), []byte{'.'}))
	}
}
