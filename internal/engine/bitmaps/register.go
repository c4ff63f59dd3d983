// Package bitmaps implements the commands that treat a string as an array of
// bits, counted from the top bit of the first byte.
//
// Its handlers run on the engine's caller and keep nothing between calls.
package bitmaps

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

// Register adds the bitmap commands to an engine.
func Register(r *core.Registry) {
	r.Handle(command.GetBit, getBit)
	r.Handle(command.SetBit, setBit)
	r.Handle(command.BitCount, bitCount)
	r.Handle(command.BitPos, bitPos)
	r.Handle(command.BitOp, bitOp)
	r.Handle(command.BitField, bitField)
	r.Handle(command.BitFieldRO, bitField)
}
