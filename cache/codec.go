package cache

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"

	"github.com/klauspost/compress/zstd"
)

// An entry in Redis is a checksum, a version, its generation, and its compressed fields. The checksum
// covers the key too, so that a value under the wrong key counts as damaged.
const (
	entryVersion  = 2
	checksumBytes = crc32.Size
	headBytes     = checksumBytes + 1 + len(token{})
)

var (
	errDamaged = errors.New("the entry is damaged")
	// errOther is for a sound entry of another version, or of a replica with a higher limit.
	errOther = errors.New("the entry is not ours to use")
)

type codec struct {
	encoder *zstd.Encoder
	decoder *zstd.Decoder
}

func newCodec(maxEntryBytes int) (*codec, error) {
	const window = 1 << 20
	encoder, err := zstd.NewWriter(nil,
		zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(window), zstd.WithEncoderCRC(false))
	if err != nil {
		return nil, err
	}
	// Marks can outgrow a body of very short cells.
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(4*uint64(maxEntryBytes)+window))
	if err != nil {
		return nil, err
	}
	return &codec{encoder, decoder}, nil
}

// stamp is what follows the checksum.
func stamp(gen token) []byte { return append([]byte{entryVersion}, gen[:]...) }

func checksum(key Key, data []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(key[:]), crc32.IEEETable, data)
}

func (c *codec) encode(key Key, e *Entry) []byte {
	plain := make([]byte, 0, e.size())
	var neverStale int64
	if e.NeverStale {
		neverStale = 1
	}
	for _, n := range [...]int64{
		int64(e.Cost), e.Born.UnixNano(), int64(e.Fresh), int64(e.WhileRevalidating), int64(e.IfError), neverStale,
	} {
		plain = binary.AppendVarint(plain, n)
	}
	for _, part := range [...][]byte{e.Layout[:], e.Only[:], e.Tag[:], e.Filler[:], []byte(e.ContentType), e.Body, e.Marks, []byte(e.Query), []byte(e.reads.packed)} {
		plain = appendBytes(plain, part)
	}
	plain = appendFields(appendFields(plain, e.Header), e.Columns)

	data := make([]byte, checksumBytes, headBytes+len(plain)/2)
	data = c.encoder.EncodeAll(plain, append(data, stamp(e.generation)...))
	binary.BigEndian.PutUint32(data, checksum(key, data[checksumBytes:]))
	return data
}

func appendBytes[T string | []byte](dst []byte, part T) []byte {
	return append(binary.AppendVarint(dst, int64(len(part))), part...)
}

func appendFields(dst []byte, fields []Field) []byte {
	dst = binary.AppendVarint(dst, int64(len(fields)))
	for _, f := range fields {
		dst = appendBytes(appendBytes(dst, f.Name), f.Value)
	}
	return dst
}

func (c *codec) decode(key Key, data []byte) (*Entry, error) {
	if len(data) < headBytes || binary.BigEndian.Uint32(data) != checksum(key, data[checksumBytes:]) {
		return nil, errDamaged
	}
	if data[checksumBytes] != entryVersion {
		return nil, errOther
	}
	plain, err := c.decoder.DecodeAll(data[headBytes:], nil)
	if errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return nil, errOther
	}
	if err != nil {
		return nil, errDamaged
	}
	r := fieldReader{rest: plain}
	e := &Entry{generation: token(data[checksumBytes+1:]), Cost: time.Duration(r.number())}
	e.Born, e.Fresh = time.Unix(0, r.number()), time.Duration(r.number())
	e.WhileRevalidating, e.IfError, e.NeverStale = time.Duration(r.number()), time.Duration(r.number()), r.number() != 0
	copy(e.Layout[:], r.bytes())
	copy(e.Only[:], r.bytes())
	copy(e.Tag[:], r.bytes())
	copy(e.Filler[:], r.bytes())
	e.ContentType, e.Body, e.Marks = string(r.bytes()), bytes.Clone(r.bytes()), bytes.Clone(r.bytes())
	e.Query, e.reads, e.Header, e.Columns = string(r.bytes()), Surrogates{string(r.bytes())}, r.fields(), r.fields()
	if r.failed || len(r.rest) > 0 {
		return nil, errDamaged
	}
	return e, nil
}

// fieldReader reads zeros once it has failed.
type fieldReader struct {
	rest   []byte
	failed bool
}

func (r *fieldReader) number() int64 {
	n, size := binary.Varint(r.rest)
	if size <= 0 {
		r.rest, r.failed = nil, true
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// length reads the number of things that follow, each of at least one byte.
func (r *fieldReader) length() int {
	n := r.number()
	if n < 0 || n > int64(len(r.rest)) {
		r.rest, r.failed = nil, true
		return 0
	}
	return int(n)
}

func (r *fieldReader) bytes() []byte {
	n := r.length()
	if n == 0 {
		return nil
	}
	part := r.rest[:n]
	r.rest = r.rest[n:]
	return part
}

func (r *fieldReader) fields() []Field {
	var fields []Field
	for n := r.length(); n > 0 && !r.failed; n-- {
		fields = append(fields, Field{string(r.bytes()), string(r.bytes())})
	}
	return fields
}
