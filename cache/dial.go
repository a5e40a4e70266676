package cache

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// RedisConfig says how to reach Redis.
type RedisConfig struct {
	// URL is redis://[USER:PASSWORD@]HOST:PORT[/DB]. The scheme rediss means TLS. A scheme that ends in
	// +cluster or +sentinel takes further nodes as addr parameters; +sentinel also takes master_name,
	// sentinel_username and sentinel_password.
	URL string
	// Password replaces the one in the URL.
	Password string
	// TLS is used with rediss. If it is nil, the system's roots are trusted.
	TLS *tls.Config
	// Timeout is the longest that a request waits for one answer from Redis.
	Timeout time.Duration
}

// backgroundTimeout limits the calls that no request waits for. It is no shorter than the pause of go-redis
// between dials to a node that has been down for long.
func (cfg RedisConfig) backgroundTimeout() time.Duration { return max(cfg.Timeout, time.Second) }

// No message quotes the URL, which may hold a password.
var errRedisURL = errors.New("the Redis URL must look like redis://HOST:PORT, " +
	"redis+cluster://HOST:PORT?addr=HOST:PORT or redis+sentinel://HOST:PORT?master_name=NAME, with rediss for TLS, " +
	"and punctuation in a password percent-encoded")

// Check returns the error that New would for this Redis. It dials nothing.
func (cfg RedisConfig) Check() error {
	_, err := cfg.options()
	return err
}

func (cfg RedisConfig) options() (*redis.UniversalOptions, error) {
	u, err := url.Parse(cfg.URL)
	// An @ beyond the host means that the URL was taken apart within its password.
	if err != nil || u.Hostname() == "" || u.Fragment != "" || u.User == nil && strings.Contains(u.Path+u.RawQuery, "@") {
		return nil, errRedisURL
	}
	params, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return nil, errRedisURL
	}
	password, _ := u.User.Password()
	opts := &redis.UniversalOptions{
		Addrs: []string{u.Host}, Username: u.User.Username(), Password: cmp.Or(cfg.Password, password),
		// The defaults would stall every request for seconds during an outage. Each call has a deadline.
		ContextTimeoutEnabled: true, MaxRetries: -1, DialerRetries: 1,
		// These bound the library's own calls, such as asking a node that hangs who has taken its place.
		DialTimeout: cfg.backgroundTimeout(), ReadTimeout: cfg.backgroundTimeout(), WriteTimeout: -1,
		PoolSize: 16 * runtime.GOMAXPROCS(0),
		// Notifications could send us to an address that nobody configured.
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
		Protocol:                 2, DisableIdentity: true,
	}
	if opts.Username != "" && opts.Password == "" {
		return nil, errors.New("the Redis URL names a user but there is no password; a password alone is written redis://:PASSWORD@HOST")
	}
	if db := strings.TrimPrefix(u.Path, "/"); db != "" {
		if opts.DB, err = strconv.Atoi(db); err != nil || opts.DB < 0 {
			return nil, errors.New("the path of the Redis URL must be the number of a database")
		}
	}
	transport, topology, _ := strings.Cut(u.Scheme, "+")
	switch {
	case transport == "rediss":
		opts.TLSConfig = cmp.Or(cfg.TLS, &tls.Config{})
	case transport != "redis":
		return nil, errRedisURL
	case cfg.TLS != nil:
		return nil, errors.New("certificates are given for Redis, but its URL does not start with rediss")
	}
	return opts, setTopology(opts, topology, params)
}

func setTopology(opts *redis.UniversalOptions, topology string, params url.Values) error {
	take := func(name string) string {
		defer params.Del(name)
		return params.Get(name)
	}
	port := "6379"
	switch topology {
	case "":
	case "cluster":
		if opts.IsClusterMode = true; opts.DB != 0 {
			return errors.New("a Redis Cluster has only database 0; take the path out of its URL")
		}
	case "sentinel":
		port = "26379"
		opts.SentinelUsername, opts.SentinelPassword = take("sentinel_username"), take("sentinel_password")
		if opts.MasterName = take("master_name"); opts.MasterName == "" {
			return errRedisURL
		}
	default:
		return errRedisURL
	}
	if topology != "" {
		opts.Addrs = append(opts.Addrs, params["addr"]...)
		params.Del("addr")
	}
	if len(params) > 0 {
		return errors.New("the Redis URL has an unknown parameter; +cluster takes addr, " +
			"+sentinel also master_name, sentinel_username and sentinel_password, and a single node none")
	}
	for i, addr := range opts.Addrs {
		node, err := url.Parse("//" + addr)
		if err != nil || node.Host != addr || node.Hostname() == "" || strings.Contains(addr, ",") {
			return errRedisURL
		}
		if n, err := strconv.ParseUint(cmp.Or(node.Port(), port), 10, 16); err != nil || n == 0 {
			return errors.New("a port in the Redis URL is not between 1 and 65535")
		}
		opts.Addrs[i] = net.JoinHostPort(node.Hostname(), cmp.Or(node.Port(), port))
	}
	return nil
}
