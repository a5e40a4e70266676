package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// maxSecretBytes is above what servers take for all the headers of a request.
const maxSecretBytes = 64 << 10

// readSecret returns the one line of a file that is not blank, or "" if no file is named. No error quotes the file.
func readSecret(file string) (string, error) {
	if file == "" {
		return "", nil
	}
	f, err := os.Open(file)
	if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(source.NewReader(f), maxSecretBytes+1))
	if placed, ok := errors.AsType[*source.Error](err); ok {
		return "", fmt.Errorf("%s: %s", file, placed.Message)
	}
	lines := slices.DeleteFunc(strings.Split(string(data), "\n"), func(line string) bool { return strings.TrimSpace(line) == "" })
	switch {
	case err != nil:
		return "", fmt.Errorf("%s: %w", file, err)
	case len(data) > maxSecretBytes:
		return "", fmt.Errorf("%s is larger than the limit of %d KiB for a secret", file, maxSecretBytes>>10)
	case len(lines) != 1:
		return "", fmt.Errorf("%s must hold one line, and has %d that are not blank", file, len(lines))
	}
	return strings.TrimSuffix(lines[0], "\r"), nil
}

// authorization tells USER:PASSWORD from a header's value, whose scheme ends in a blank before any colon.
func authorization(credentials string) string {
	if user, _, ok := strings.Cut(credentials, ":"); ok && !strings.Contains(user, " ") {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))
	}
	return credentials
}

// tlsConfig loads the roots to trust and a certificate to show. It returns nil if no file is named.
func tlsConfig(caFile, certFile, keyFile string) (*tls.Config, error) {
	if (certFile == "") != (keyFile == "") {
		return nil, fmt.Errorf("a certificate and its key must be used together, but only %s is named", certFile+keyFile)
	}
	if caFile == "" && certFile == "" {
		return nil, nil
	}
	cfg := &tls.Config{MinVersion: tls.VersionTLS12}
	if caFile != "" {
		roots, err := os.ReadFile(caFile)
		if err != nil {
			return nil, err
		}
		if cfg.RootCAs = x509.NewCertPool(); !cfg.RootCAs.AppendCertsFromPEM(roots) {
			return nil, fmt.Errorf("%s holds no certificate in PEM form", caFile)
		}
	}
	if certFile != "" {
		certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("loading %s and %s: %w", certFile, keyFile, err)
		}
		cfg.Certificates = []tls.Certificate{certificate}
	}
	return cfg, nil
}
