package upstream

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

// clientOf returns a client of a handler in this process, which lets a test run on a made-up clock.
func clientOf(t *testing.T, cfg Config, handler http.HandlerFunc) *Client {
	t.Helper()
	if handler != nil {
		cfg.Handler = handler
	}
	c, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func askFrom(address string) *Request {
	return Query(Caller{Addr: netip.MustParseAddr(address)}, "ASK {}", "", nil)
}

// drain returns the status that a client would get, and the body or the error.
func drain(resp *Response, err error) (status int, text string) {
	if err == nil {
		defer resp.Body.Close()
		var body []byte
		if body, err = io.ReadAll(resp.Body); err == nil {
			return resp.Status, string(body)
		}
	}
	if failure, ok := errors.AsType[*fault.Error](err); ok {
		status = failure.Status
	}
	return status, err.Error()
}

func TestRedirectsStayInTheOrigin(t *testing.T) {
	var leftOrigin atomic.Bool
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { leftOrigin.Store(true) }))
	defer other.Close()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/sparql", http.StatusMovedPermanently)
		case "/away":
			http.Redirect(w, r, other.URL, http.StatusTemporaryRedirect)
		case "/loop":
			http.Redirect(w, r, "/loop", http.StatusFound)
		default:
			_, _ = io.WriteString(w, r.PostFormValue("query"))
		}
	}))
	defer server.Close()
	for _, c := range []struct {
		path   string
		writes bool
		status int
		text   string
	}{{"/moved", false, 200, "ASK {}"}, {"/moved", true, 301, ""}, {"/away", false, 307, ""}, {"/loop", false, 502, "loop"}} {
		r := askFrom("127.0.0.1")
		r.Writes = c.writes
		status, text := drain(clientOf(t, Config{URL: server.URL + c.path}, nil).Send(t.Context(), r))
		if status != c.status || !strings.Contains(text, c.text) || leftOrigin.Load() {
			t.Errorf("%v: got %d %q", c, status, text)
		}
	}
}

func TestTLSAndSecrets(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		_, _ = fmt.Fprint(w, user, " ", password, " ", r.URL.Query().Get("key"), " ", r.UserAgent())
	}))
	defer server.Close()
	address := strings.Replace(server.URL, "//", "//me:secret1@", 1) + "/sparql?key=secret2"
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	trusting := clientOf(t, Config{URL: address, TLS: &tls.Config{RootCAs: roots}}, nil)
	if _, text := drain(trusting.Send(t.Context(), askFrom("127.0.0.1"))); text != "me secret1 secret2 sparqlgate" {
		t.Errorf("the endpoint got %q", text)
	}

	untrusting := clientOf(t, Config{URL: address}, nil)
	status, untrusted := drain(untrusting.Send(t.Context(), askFrom("127.0.0.1")))
	server.Close()
	_, gone := drain(untrusting.Send(t.Context(), askFrom("127.0.0.1")))
	_, bad := New(Config{URL: "ftp://me:secret1@host/"})
	if told := fmt.Sprint(untrusted, gone, bad, untrusting); status != http.StatusBadGateway || bad == nil || strings.Contains(told, "secret") {
		t.Errorf("got %d, and the messages %s", status, told)
	}
	if untrusting.Identity() == clientOf(t, Config{URL: strings.Replace(address, "me:", "you:", 1)}, nil).Identity() {
		t.Error("two users have one identity")
	}
}

func TestOnlySilenceTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := clientOf(t, Config{Timeout: time.Minute}, func(w http.ResponseWriter, r *http.Request) {
			stalls := r.FormValue("stall") != ""
			for range 10 {
				_, _ = io.WriteString(w, "x")
				_ = http.NewResponseController(w).Flush()
				time.Sleep(50 * time.Second)
			}
			if stalls {
				<-r.Context().Done()
			}
		})
		r := askFrom("127.0.0.1")
		resp, err := c.Send(t.Context(), r)
		time.Sleep(time.Hour) // A slow reader is not the endpoint's fault.
		if status, text := drain(resp, err); status != http.StatusOK || len(text) != 10 {
			t.Errorf("a slow answer got %d %q", status, text)
		}
		r.Params = []Param{{Name: "stall", Value: "1"}}
		if status, text := drain(c.Send(t.Context(), r)); status != http.StatusGatewayTimeout {
			t.Errorf("a stalled answer got %d %q", status, text)
		}
	})
}

func TestSlotsAreSharedFairly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := clientOf(t, Config{Limits: Limits{Concurrency: 3, ClientConcurrency: 2, Queue: 4, QueueTimeout: time.Minute}},
			func(_ http.ResponseWriter, r *http.Request) {
				_ = r.ParseForm()
				<-r.Context().Done()
			})
		ctx, cancel := context.WithCancel(t.Context())
		failures := make(chan string, 10)
		send := func(address string, running, queued int64) {
			t.Helper()
			go func() {
				_, text := drain(c.Send(ctx, askFrom(address)))
				failures <- text
			}()
			if synctest.Wait(); c.Running() != running || c.Queued() != queued {
				t.Fatalf("after %s, %d run and %d wait", address, c.Running(), c.Queued())
			}
		}
		send("2001:db8::1", 1, 0)
		send("2001:db8::2", 2, 0)
		send("2001:db8::3", 2, 1)
		send("2001:db8::4", 2, 2)
		send("2001:db8::5", 2, 2)
		send("192.0.2.1", 3, 2)
		send("192.0.2.2", 3, 3)
		for _, flag := range []string{"--upstream-queue 4", "--upstream-queue-timeout", "--upstream-queue-timeout", "--upstream-queue-timeout"} {
			if text := <-failures; !strings.Contains(text, flag) {
				t.Errorf("got %q, want %s", text, flag)
			}
		}
		cancel()
		if synctest.Wait(); c.Running() != 0 || c.Queued() != 0 {
			t.Errorf("%d run and %d wait", c.Running(), c.Queued())
		}
	})
}

func TestRetryAfterIsHonoured(t *testing.T) {
	for status, others := range map[int]int{http.StatusTooManyRequests: http.StatusOK, http.StatusServiceUnavailable: http.StatusServiceUnavailable} {
		synctest.Test(t, func(t *testing.T) {
			var asked atomic.Int32
			c := clientOf(t, Config{}, func(w http.ResponseWriter, _ *http.Request) {
				if asked.Add(1) == 1 {
					w.Header().Set("Retry-After", "60")
					w.WriteHeader(status)
				}
			})
			expect := func(address string, want int) {
				t.Helper()
				if got, text := drain(c.Send(t.Context(), askFrom(address))); got != want {
					t.Errorf("after a %d, %s got %d %q", status, address, got, text)
				}
			}
			expect("192.0.2.1", status)
			time.Sleep(59 * time.Second)
			expect("192.0.2.1", http.StatusServiceUnavailable)
			expect("192.0.2.2", others)
			time.Sleep(time.Second)
			expect("192.0.2.1", http.StatusOK)
		})
	}
}

func TestRetryLeavesTimeOutsAlone(t *testing.T) {
	for status, want := range map[int]int{200: 1, 400: 1, 429: 1, 500: 1, 504: 1, 502: maxAttempts, 503: maxAttempts} {
		synctest.Test(t, func(t *testing.T) {
			attempts := 0
			got, _ := drain(Retry(t.Context(), func() (*Response, error) {
				attempts++
				return &Response{Status: status, Body: http.NoBody}, nil
			}))
			if got != status || attempts != want {
				t.Errorf("a %d was tried %d times, and gave %d", status, attempts, got)
			}
		})
	}
}

func TestOneCallerCannotSettleTheProfile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := clientOf(t, Config{MaxRows: 7}, func(w http.ResponseWriter, r *http.Request) {
			switch {
			case r.Header.Get("Cookie") == "":
				w.WriteHeader(http.StatusUnauthorized)
			case r.Header.Get("Cookie") == "bad", r.FormValue("query") != plainProbe:
				w.WriteHeader(http.StatusBadRequest)
			}
		})
		for _, cookie := range []string{"", "bad", "good"} {
			got := c.Profile(t.Context(), Caller{Header: http.Header{"Cookie": {cookie}}})
			if got.Name != Generic || got.MaxRows != 7 || (c.KnownProfile() != nil) != (cookie == "good") {
				t.Errorf("with the cookie %q: %+v, known %v", cookie, got, c.KnownProfile())
			}
			time.Sleep(maxProbePause)
		}
	})
}

func TestProbesBackOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var probes atomic.Int32
		c := clientOf(t, Config{}, func(w http.ResponseWriter, _ *http.Request) {
			probes.Add(1)
			w.WriteHeader(http.StatusUnauthorized)
		})
		for range 600 {
			c.Profile(t.Context(), Caller{})
			time.Sleep(time.Second)
		}
		if n := probes.Load(); n < 10 || n > 20 {
			t.Errorf("ten minutes of requests made %d probes", n)
		}
	})
}

func TestUnframedAnswerIsMarked(t *testing.T) {
	c := clientOf(t, Config{}, func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm()
		w.Header().Set("Transfer-Encoding", "identity")
		_ = http.NewResponseController(w).Flush()
	})
	resp, err := c.Send(t.Context(), askFrom("127.0.0.1"))
	if status, _ := drain(resp, err); status != http.StatusOK || !resp.Unframed {
		t.Errorf("got %+v", resp)
	}
}
