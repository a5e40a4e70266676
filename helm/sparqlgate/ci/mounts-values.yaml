# Two datasets of one server under their own paths, and quotas for each client.
config:
  client-rate: 100/s
  max-triples: 5000000
datasets:
  - mount: /sparql=http://endpoint:7878/books
    cache-ttl: 24h
  - mount: /people=http://endpoint:7878/people
    read-only: true
