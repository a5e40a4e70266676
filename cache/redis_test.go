package cache

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

// patient gives limits that a busy machine does not reach, for tests in which Redis works.
func patient(url string) Config {
	return Config{MaxLag: time.Minute, Redis: RedisConfig{URL: url, Timeout: 20 * time.Second}}
}

// replicas opens two caches on a new Redis, and returns a client for meddling with it.
func replicas(t *testing.T, args ...string) (a, b *Cache, admin *redis.Client) {
	t.Helper()
	server := engine.StartRedis(t, args...)
	admin = redis.NewClient(&redis.Options{Addr: server.Addr})
	t.Cleanup(func() { _ = admin.Close() })
	return open(t, patient(server.URL)), open(t, patient(server.URL)), admin
}

func anyEntry(*Entry) bool { return true }

// body is what the cache would serve from either tier, or "".
func (c *Cache) body(ctx context.Context, key Key) string {
	gen := c.current()
	entry := c.Get(key, gen)
	if entry == nil {
		found := c.Claim(ctx, key, gen, anyEntry)
		found.Lease.Release(ctx)
		entry = found.Entry
	}
	if entry == nil {
		return ""
	}
	return string(entry.Body)
}

// share stores an answer through one replica until the other has it.
func share(t *testing.T, from, to *Cache, key Key, body string) {
	t.Helper()
	engine.Await(t, "the replicas to share "+body, func() bool {
		from.Put(t.Context(), key, from.current(), entryOf(body), nil)
		return to.body(t.Context(), key) == body
	})
}

// logged makes a configuration log to a file, and returns a function that reads it.
func logged(t *testing.T, cfg *Config) (read func() string) {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	engine.Require(t, err)
	t.Cleanup(func() { _ = file.Close() })
	cfg.Log = slog.New(slog.NewTextHandler(file, nil))
	return func() string {
		text, err := os.ReadFile(file.Name())
		engine.Require(t, err)
		return string(text)
	}
}

func TestEveryTopologyWithTLSAndAPassword(t *testing.T) {
	for _, topology := range []engine.Topology{engine.SingleNode, engine.Sentinel, engine.Cluster} {
		t.Run(string(topology), func(t *testing.T) {
			t.Parallel()
			security := engine.Security{Password: "p@ss/word", Certificate: engine.NewCertificate(t)}
			deployed := engine.Deploy(t, topology, security)
			cfg := Config{
				Namespace: "{one slot}", MaxLag: time.Second,
				Redis: RedisConfig{URL: deployed.URL, Password: security.Password, TLS: security.Certificate.Config},
			}
			a, b := open(t, cfg), open(t, cfg)
			for i := range 40 {
				share(t, a, b, keyOf(i), "old")
			}
			for _, node := range deployed.Nodes {
				engine.Await(t, "entries on every node", func() bool { return deployed.Do(node, "keys", "*}") != "" })
			}
			if topology != engine.SingleNode {
				deployed.FailOver("*generation")()
				share(t, a, b, keyOf("after"), "the failover")
			} else {
				a.Invalidate(t.Context(), 0)
				time.Sleep(cfg.MaxLag)
			}
			// The old master may have taken an invalidation with it, so nothing of its time may be served.
			for i := range 40 {
				if got := a.body(t.Context(), keyOf(i)) + b.body(t.Context(), keyOf(i)); got != "" {
					t.Fatalf("got %q", got)
				}
				share(t, b, a, keyOf(i), "new")
			}
		})
	}
}

func TestARedisThatRefusesUsIsNamedInTheLog(t *testing.T) {
	t.Parallel()
	cert := engine.NewCertificate(t)
	url := engine.Deploy(t, engine.SingleNode, engine.Security{Password: "right-secret", Certificate: cert}).URL
	for want, redisConfig := range map[string]RedisConfig{
		"WRONGPASS":         {Password: "wrong-secret", TLS: cert.Config},
		"NOAUTH":            {TLS: cert.Config},
		"unknown authority": {Password: "right-secret", TLS: engine.NewCertificate(t).Config},
	} {
		cfg := patient(url)
		cfg.Redis.Password, cfg.Redis.TLS = redisConfig.Password, redisConfig.TLS
		log := logged(t, &cfg)
		if gen := open(t, cfg).current(); gen.Doubt != Unconfirmed || !strings.Contains(log(), want) || strings.Contains(log(), "secret") {
			t.Errorf("want %s; the generation is %+v, and the log says %s", want, gen, log())
		}
	}
}

func TestTheDocumentedACLIsEnough(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile(engine.Path("docs", "redis.md"))
	engine.Require(t, err)
	_, rule, _ := strings.Cut(string(manual), "ACL SETUSER ")
	rule, _, _ = strings.Cut(rule, "\n")
	// Some hosted services withhold INFO, and a user may have been set up with EVAL alone.
	for _, rule := range []string{rule, rule + " -info", rule + " -evalsha"} {
		server := engine.StartRedis(t, append([]string{"--user"}, strings.Fields(rule)...)...)
		cfg := patient("redis://sparqlgate:PASSWORD@" + server.Addr + "/2")
		a, b := open(t, cfg), open(t, cfg)
		a.Claim(t.Context(), keyOf("q"), a.current(), anyEntry).Lease.Release(t.Context())
		share(t, a, b, keyOf("q"), "answer")
		if !a.Invalidate(t.Context(), 0) || a.RedisErrors()+b.RedisErrors() > 0 {
			t.Errorf("%s: %d errors", rule, a.RedisErrors()+b.RedisErrors())
		}
	}
}

func TestAnInvalidationTouchesOnlyItsNamespace(t *testing.T) {
	t.Parallel()
	a, b, admin := replicas(t)
	cfg := patient(a.cfg.Redis.URL)
	cfg.Namespace = "other"
	other, key := open(t, cfg), keyOf("q")
	engine.Require(t, admin.Set(t.Context(), "foreign", "kept", 0).Err())
	other.Put(t.Context(), key, other.current(), entryOf("theirs"), nil)
	share(t, a, b, key, "ours")
	a.Invalidate(t.Context(), 0)
	if got := open(t, cfg).body(t.Context(), key); got != "theirs" || admin.Get(t.Context(), "foreign").Val() != "kept" {
		t.Errorf("the other namespace has %q", got)
	}
	for _, name := range admin.Keys(t.Context(), "*").Val() {
		if name != "foreign" && (!strings.HasPrefix(name, "sparqlgate:") || admin.PTTL(t.Context(), name).Val() <= 0) {
			t.Errorf("%s is outside our prefix, or never expires", name)
		}
	}
}

func TestWhatIsWrongInRedisIsAMissAndIsReplaced(t *testing.T) {
	t.Parallel()
	a, b, admin := replicas(t)
	ctx := t.Context()
	rewrite := func(name string, change func([]byte) []byte) error {
		return admin.Set(ctx, name, change([]byte(admin.Get(ctx, name).Val())), time.Hour).Err()
	}
	for kind, spoil := range map[string]func(key Key, name, lease string) error{
		"a changed byte": func(_ Key, name, _ string) error {
			return rewrite(name, func(data []byte) []byte { data[len(data)-1]++; return data })
		},
		"cut short": func(_ Key, name, _ string) error {
			return rewrite(name, func(data []byte) []byte { return data[:len(data)-1] })
		},
		"another version": func(key Key, name, _ string) error {
			return rewrite(name, func(data []byte) []byte { data[checksumBytes]++; return resealed(key, data) })
		},
		"another key's entry": func(_ Key, name, _ string) error {
			entry := entryOf("another")
			entry.generation = a.current().token
			return admin.Set(ctx, name, a.redis.encode(keyOf("another"), entry), time.Hour).Err()
		},
		"lists": func(_ Key, name, lease string) error {
			return errors.Join(admin.Del(ctx, name).Err(), admin.LPush(ctx, name, 1).Err(), admin.LPush(ctx, lease, 1).Err())
		},
		"text that never expires": func(_ Key, name, lease string) error { return admin.MSet(ctx, name, "x", lease, "x").Err() },
	} {
		key, gen := keyOf(kind), a.current()
		a.Put(ctx, key, gen, entryOf("first"), nil)
		names := a.names(key, gen)
		engine.Require(t, spoil(key, names[0], names[1]))
		found := b.Claim(ctx, key, b.current(), anyEntry)
		if found.Entry != nil || found.Lease == nil {
			t.Fatalf("%s: found %+v", kind, found)
		}
		b.Put(ctx, key, b.current(), entryOf("second"), found.Lease)
		if got := a.Peek(ctx, key, gen); got == nil || string(got.Body) != "second" {
			t.Errorf("%s: then got %+v", kind, got)
		}
	}
	if b.RedisErrors() != 3 {
		t.Errorf("three entries of our version were damaged, but %d are counted", b.RedisErrors())
	}
}

func TestAnEntryLivesInRedisForAsLongAsItIsOfUse(t *testing.T) {
	t.Parallel()
	a, _, admin := replicas(t)
	gen, entry := a.current(), entryOf("x")
	entry.Born, entry.WhileRevalidating, entry.IfError = time.Now().Add(-30*time.Minute), time.Hour, 2*time.Hour
	a.Put(t.Context(), keyOf("q"), gen, entry, nil)
	if left := admin.PTTL(t.Context(), a.names(keyOf("q"), gen)[0]).Val(); left.Round(10*time.Minute) != 150*time.Minute {
		t.Errorf("it has %v left", left)
	}
}

func TestAWriterWhoseClockIsAheadDoesNotProlongAnEntry(t *testing.T) {
	t.Parallel()
	a, b, admin := replicas(t)
	key, gen, entry := keyOf("q"), a.current(), entryOf("x")
	entry.Born, entry.generation = time.Now().Add(24*time.Hour), gen.token
	engine.Require(t, admin.Set(t.Context(), a.names(key, gen)[0], a.redis.encode(key, entry), 10*time.Minute).Err())
	if left := time.Until(b.Peek(t.Context(), key, gen).Expires()); left > 10*time.Minute || left < 5*time.Minute {
		t.Errorf("it is fresh for %v", left)
	}
}

func TestAFullRedisStillCarriesInvalidations(t *testing.T) {
	t.Parallel()
	a, b, admin := replicas(t, "--maxmemory-policy", "noeviction")
	cfg := patient(a.cfg.Redis.URL)
	log := logged(t, &cfg)
	c, ctx := open(t, cfg), t.Context()
	share(t, a, b, keyOf("q"), "old")
	engine.Require(t, admin.ConfigSet(ctx, "maxmemory", "1").Err())

	if !c.Invalidate(ctx, 0) {
		t.Fatal("Redis was not told")
	}
	engine.Await(t, "the other replica to hear", func() bool { return b.current().token == c.current().token })
	if got := b.body(ctx, keyOf("q")); got != "" {
		t.Errorf("got %q", got)
	}
	c.Put(ctx, keyOf("q"), c.current(), entryOf("new"), nil)
	c.Put(ctx, keyOf("r"), c.current(), entryOf("new"), nil)
	if c.body(ctx, keyOf("q")) != "new" || b.body(ctx, keyOf("q")) != "" || strings.Count(log(), "OOM") != 1 {
		t.Errorf("memory must serve, Redis take no entry, and the log say so once: %s", log())
	}
	engine.Require(t, admin.ConfigSet(ctx, "maxmemory", "0").Err())
	share(t, c, b, keyOf("q"), "newer")
}

func TestAfterOneTimeOutRequestsLeaveRedisAlone(t *testing.T) {
	t.Parallel()
	cert := engine.NewCertificate(t)
	deployed := engine.Deploy(t, engine.SingleNode, engine.Security{Certificate: cert})
	cfg := Config{MaxLag: time.Minute, Redis: RedisConfig{URL: deployed.URL, TLS: cert.Config, Timeout: 50 * time.Millisecond}}
	a, b := open(t, cfg), open(t, cfg)
	share(t, a, b, keyOf("q"), "before")
	thaw := deployed.Nodes[0].Freeze()
	const requests = 100
	for i := range requests {
		if found := a.Claim(t.Context(), keyOf(i), a.current(), anyEntry); found != (Found{}) {
			t.Fatalf("found %+v", found)
		}
		a.Put(t.Context(), keyOf(i), a.current(), entryOf("x"), nil)
	}
	if n := a.RedisErrors(); n == 0 || n > requests/2 {
		t.Errorf("%d of %d calls waited for Redis", n, 2*requests)
	}
	thaw()
	share(t, a, b, keyOf("r"), "after")
}
