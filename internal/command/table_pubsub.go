package command

func pubSubCommands() []Spec {
	return []Spec{
		row(PSubscribe, "psubscribe", -2, RouteSession, FlagPubSub|FlagNoScript|anyState|FlagWhileSubscribed, 0, "Listens to channels that match patterns"),
		row(Publish, "publish", 3, RoutePublish, FlagPubSub|anyState|FlagFast|FlagMayReplicate, 0, "Sends a message to a channel"),
		row(PubSub, "pubsub", -2, RouteSession, 0, 0, "Inspects subscriptions"),
		row(PubSubChannels, "pubsub|channels", -2, RouteSession, FlagPubSub|anyState, 0, "Lists channels that have listeners").taking("[pattern]"),
		row(PubSubHelp, "pubsub|help", 2, RouteSession, anyState, 0, "Lists the subcommands"),
		row(PubSubNumPat, "pubsub|numpat", 2, RouteSession, FlagPubSub|anyState, 0, "Counts the distinct patterns in use"),
		row(PubSubNumSub, "pubsub|numsub", -2, RouteSession, FlagPubSub|anyState, 0, "Counts the listeners of each channel").taking("[channel ...]"),
		row(PubSubShardChannels, "pubsub|shardchannels", -2, RouteSession, FlagPubSub|anyState, 0, "Lists shard channels that have listeners").taking("[pattern]"),
		row(PubSubShardNumSub, "pubsub|shardnumsub", -2, RouteSession, FlagPubSub|anyState, 0, "Counts the listeners of each shard channel").taking("[channel ...]"),
		row(PUnsubscribe, "punsubscribe", -1, RouteSession, FlagPubSub|FlagNoScript|anyState|FlagWhileSubscribed, 0, "Stops listening to patterns"),
		row(SPublish, "spublish", 3, RoutePublish, FlagPubSub|anyState|FlagFast|FlagMayReplicate, 0, "Sends a message to a shard channel", key(1, keyChannel)),
		row(SSubscribe, "ssubscribe", -2, RouteSession, FlagPubSub|FlagNoScript|anyState|FlagWhileSubscribed, 0, "Listens to shard channels", key(1, keyChannel).through(-1)),
		row(Subscribe, "subscribe", -2, RouteSession, FlagPubSub|FlagNoScript|anyState|FlagWhileSubscribed, 0, "Listens to channels"),
		row(SUnsubscribe, "sunsubscribe", -1, RouteSession, FlagPubSub|FlagNoScript|anyState|FlagWhileSubscribed, 0, "Stops listening to shard channels", key(1, keyChannel).through(-1)),
		row(Unsubscribe, "unsubscribe", -1, RouteSession, FlagPubSub|FlagNoScript|anyState|FlagWhileSubscribed, 0, "Stops listening to channels"),
	}
}
