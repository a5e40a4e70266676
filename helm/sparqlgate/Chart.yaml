apiVersion: v2
name: sparqlgate
description: A SPARQL proxy that caches a query under any spelling, and adds nested CONSTRUCT, recursion and rules.
type: application
version: 0.2.0
appVersion: 0.2.0
keywords: [sparql, rdf, cache, proxy]
