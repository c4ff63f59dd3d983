package command

func bitmapCommands() []Spec {
	return []Spec{
		row(BitCount, "bitcount", -2, RouteKey, FlagReadOnly|FlagCacheable, CategoryBitmap, "Counts the one bits", key(1, reads)),
		row(BitField, "bitfield", -2, RouteKey, FlagWrite|FlagDenyOOM, CategoryBitmap, "Reads and changes integers packed in a string", key(1, readsAndUpdates|keyVariable)).locatedBy(bitFieldKeys),
		row(BitFieldRO, "bitfield_ro", -2, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryBitmap, "Reads integers packed in a string", key(1, reads)),
		row(BitOp, "bitop", -4, RouteGather, FlagWrite|FlagDenyOOM, CategoryBitmap, "Combines strings bit by bit", key(2, replaces), key(3, reads).through(-1)),
		row(BitPos, "bitpos", -3, RouteKey, FlagReadOnly|FlagCacheable, CategoryBitmap, "Finds the first one or zero bit", key(1, reads)),
		row(GetBit, "getbit", 3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryBitmap, "Reads a bit", key(1, reads)),
		row(SetBit, "setbit", 4, RouteKey, FlagWrite|FlagDenyOOM, CategoryBitmap, "Writes a bit", key(1, readsAndUpdates)),
	}
}
