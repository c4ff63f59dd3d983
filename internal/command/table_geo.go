package command

func geoCommands() []Spec {
	return []Spec{
		row(GeoAdd, "geoadd", -5, RouteKey, FlagWrite|FlagDenyOOM, CategoryGeo, "Adds named places", key(1, updates)),
		row(GeoDist, "geodist", -4, RouteKey, FlagReadOnly|FlagCacheable, CategoryGeo, "Measures the distance between two places", key(1, reads)),
		row(GeoHash, "geohash", -2, RouteKey, FlagReadOnly|FlagCacheable, CategoryGeo, "Gives the geohashes of places", key(1, reads)),
		row(GeoPos, "geopos", -2, RouteKey, FlagReadOnly|FlagCacheable, CategoryGeo, "Gives the coordinates of places", key(1, reads)),
		row(GeoRadius, "georadius", -6, RouteGather, FlagWrite|FlagDenyOOM, CategoryGeo, "Finds places around a point, and can store them", key(1, reads), keyAfter("STORE", 6, replaces), keyAfter("STOREDIST", 6, replaces)).locatedBy(geoRadiusKeys),
		row(GeoRadiusRO, "georadius_ro", -6, RouteKey, FlagReadOnly|FlagCacheable, CategoryGeo, "Finds places around a point", key(1, reads)),
		row(GeoRadiusByMember, "georadiusbymember", -5, RouteGather, FlagWrite|FlagDenyOOM, CategoryGeo, "Finds places around another, and can store them", key(1, reads), keyAfter("STORE", 5, replaces), keyAfter("STOREDIST", 5, replaces)).locatedBy(geoRadiusKeys),
		row(GeoRadiusByMemberRO, "georadiusbymember_ro", -5, RouteKey, FlagReadOnly|FlagCacheable, CategoryGeo, "Finds places around another", key(1, reads)),
		row(GeoSearch, "geosearch", -7, RouteKey, FlagReadOnly|FlagCacheable, CategoryGeo, "Finds places in a circle or box", key(1, reads)),
		row(GeoSearchStore, "geosearchstore", -8, RouteGather, FlagWrite|FlagDenyOOM, CategoryGeo, "Stores the result of GEOSEARCH", key(1, replaces), key(2, reads)),
	}
}
