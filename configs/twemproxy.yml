# A twemproxy pool, as `warmfront proxy --twemproxy configs/twemproxy.yml` reads it.
# Your own file needs no change unless `warmfront check FILE` names one.
sessions:
  listen: 127.0.0.1:22121
  redis: true
  hash: fnv1a_64
  distribution: ketama
  hash_tag: "{}"
  timeout: 400            # milliseconds; becomes shard-timeout
  auto_eject_hosts: false # true only logs a warning: keys are never rehashed
  servers:                # HOST:PORT:WEIGHT NAME; the name becomes the shard's
    - 127.0.0.1:7001:1 cache1
    - 127.0.0.1:7002:1 cache2
    - 127.0.0.1:7003:2 cache3
