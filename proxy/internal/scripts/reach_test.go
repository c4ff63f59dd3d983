package scripts

import "testing"

func TestOnlyPlainCallsOnKeysCountAsStayingWithThem(t *testing.T) {
	for body, want := range map[string]bool{
		`return 1`: true,
		`if redis.call("get", KEYS[1]) == ARGV[1] then return redis.call('PEXPIRE', KEYS[1], ARGV[2]) end return redis.error_reply('no')`: true,
		`return redis.call('INCR', ARGV[1])`:                       false,
		`return redis.call('INCR', KEYS[1] .. ':x')`:               false,
		`return redis.call('RENAME', KEYS[1], ARGV[1])`:            false,
		`return redis.call('DEL', KEYS[1], ARGV[1])`:               false,
		`return redis.call('SORT', KEYS[1], 'BY', 'w*')`:           false,
		`return redis.call(ARGV[1], KEYS[1])`:                      false,
		`KEYS[1] = ARGV[1]; return redis.call('GET', KEYS[1])`:     false,
		`local KEYS = ARGV; return redis.call('GET', KEYS[1])`:     false,
		`local call = redis.call; return call('GET', 'elsewhere')`: false,
		`return _G['re' .. 'dis'].call('GET', 'elsewhere')`:        false,
	} {
		if got := usesOnlyKeys([]byte(body)); got != want {
			t.Errorf("%s: %t", body, got)
		}
	}
}
