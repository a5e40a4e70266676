package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
)

// server is a running contestant.
type server struct {
	name, url string
	pid       int
	// proxy is nil for a peer.
	proxy *binary.Proxy
}

// Both caches key on Accept, as they must in front of an endpoint, and keep no access log. Varnish takes a POST for a write.
const (
	varnishConfig = `vcl 4.1;
backend default { .host = "%s"; .port = "%s"; }
sub vcl_recv { if (req.method == "POST") { ban("obj.status != 0"); } }
sub vcl_hash { hash_data(req.http.Accept); }
sub vcl_backend_response { set beresp.ttl = 1h; }
`
	nginxConfig = `daemon off; worker_processes auto; pid %[1]s/pid; error_log stderr;
events { worker_connections 1024; }
http {
  access_log off; keepalive_requests 100000000; sendfile on; tcp_nopush on; open_file_cache max=1000;
  client_body_temp_path %[1]s/temp; proxy_temp_path %[1]s/temp; fastcgi_temp_path %[1]s/temp;
  uwsgi_temp_path %[1]s/temp; scgi_temp_path %[1]s/temp;
  proxy_cache_path %[1]s/cache keys_zone=answers:64m use_temp_path=off;
  upstream endpoint { server %[2]s; keepalive 32; }
  server {
    listen %[3]s;
    location / {
      proxy_pass http://endpoint; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_buffer_size 16k; proxy_buffers 8 16k;
      proxy_cache answers; proxy_cache_key $request_uri$http_accept; proxy_cache_valid 200 1h;
    }
  }
}
`
)

func (b *bench) varnish(endpoint string) server {
	return b.peer("Varnish", func(dir, address string) (string, []string) {
		at, _ := url.Parse(endpoint)
		return fmt.Sprintf(varnishConfig, at.Hostname(), at.Port()),
			[]string{"varnishd", "-F", "-j", "none", "-T", "none", "-a", address, "-n", dir + "/work", "-f", dir + "/config", "-s", "malloc,256m"}
	})
}

func (b *bench) nginx(endpoint string) server {
	return b.peer("nginx", func(dir, address string) (string, []string) {
		at, _ := url.Parse(endpoint)
		return fmt.Sprintf(nginxConfig, dir, at.Host, address), []string{"nginx", "-e", "stderr", "-c", dir + "/config"}
	})
}

// bare starts this program again, so that the handler has a process to itself like the others.
func (b *bench) bare(answer string) server {
	return b.peer("bare fasthttp", func(dir, address string) (string, []string) {
		self, _ := os.Executable()
		return answer, []string{self, "-bare", dir + "/config", address}
	})
}

func serveBare(file string) error {
	answer, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	// With the default buffer, an answer of 4 KB would take two writes.
	server := fasthttp.Server{WriteBufferSize: 32 << 10, NoDefaultServerHeader: true, Handler: func(c *fasthttp.RequestCtx) {
		c.SetContentType(jsonType)
		c.Response.SetBodyRaw(answer)
	}}
	return server.ListenAndServe(os.Args[len(os.Args)-1])
}

// peer runs a command, for which the file config in dir holds the given text, and waits until it answers.
func (b *bench) peer(name string, plan func(dir, address string) (config string, command []string)) (s server) {
	if b.err == nil {
		s, b.err = b.startPeer(name, plan)
	}
	return s
}

func (b *bench) startPeer(name string, plan func(dir, address string) (string, []string)) (server, error) {
	dir, err := os.MkdirTemp(b.dir, "")
	if err != nil {
		return server{}, err
	}
	free, err := new(net.ListenConfig).Listen(b.ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return server{}, err
	}
	address := free.Addr().String()
	config, command := plan(dir, address)
	// Started by root, nginx works as another user.
	err = errors.Join(free.Close(), os.Chmod(b.dir, 0o755), os.Chmod(dir, 0o755), os.WriteFile(dir+"/config", []byte(config), 0o644))
	if err != nil {
		return server{}, err
	}
	if _, err := exec.LookPath(command[0]); err != nil {
		command[0] = filepath.Join("/usr/sbin", command[0])
	}
	cmd := exec.CommandContext(b.ctx, command[0], command[1:]...)
	var said strings.Builder
	cmd.Stdout, cmd.Stderr = io.Discard, &said
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	if err := cmd.Start(); err != nil {
		return server{}, fmt.Errorf("%w (on Debian: apt-get install wrk varnish nginx-light)", err)
	}
	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait() // It ends by our signal.
		close(ended)
	}()
	b.stops = append(b.stops, func() {
		_ = cmd.Cancel()
		<-ended
	})
	s := server{name: name, url: "http://" + address + "/sparql", pid: cmd.Process.Pid}
	for {
		if _, err := b.get(binary.NewClient(s.url), "ASK {}"); err == nil {
			return s, nil
		}
		select {
		case <-ended:
			return s, fmt.Errorf("%s ended, saying:\n%s", name, &said)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func (b *bench) get(c binary.Client, text string) (*binary.Response, error) {
	return b.getAs(c, text, jsonType)
}

func (b *bench) getAs(c binary.Client, text, accept string) (*binary.Response, error) {
	resp, err := c.Send(b.ctx, "GET", c.URL+"?query="+url.QueryEscape(text), "", "Accept", accept)
	if err == nil && resp.Status != fasthttp.StatusOK {
		err = fmt.Errorf("%s answered %d: %s", c.URL, resp.Status, resp.Body)
	}
	return resp, err
}

// cpuSeconds is the processor time of a process and its children so far.
func cpuSeconds(pid int) (seconds float64) {
	const ticksPerSecond, userField, systemField, parentField = 100, 11, 12, 1
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, file := range stats {
		stat, _ := os.ReadFile(file) // A process may end meanwhile.
		id, _, _ := strings.Cut(string(stat), " ")
		fields := strings.Fields(string(stat[strings.LastIndex(string(stat), ")")+1:]))
		if len(fields) > systemField && (id == strconv.Itoa(pid) || fields[parentField] == strconv.Itoa(pid)) {
			user, _ := strconv.ParseFloat(fields[userField], 64)
			system, _ := strconv.ParseFloat(fields[systemField], 64)
			seconds += (user + system) / ticksPerSecond
		}
	}
	return seconds
}
