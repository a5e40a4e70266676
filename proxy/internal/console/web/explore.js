// Ways into data that one does not know.

import { read, send } from "./client.js";
import { button, html } from "./dom.js";
import { inspect } from "./inspector.js";
import { inFull, labelOf, oneLine, shorten, spell } from "./terms.js";

/** @import { Query } from "./syntax.js" */
/** @import { Prefixes, Term } from "./terms.js" */

/** A description has at most so many triples in each direction. */
const maxLinks = 100;

/**
 * Returns the queries that survey the default graph, or a named one.
 * @param {string} [graph] an IRI in brackets
 */
export function surveys(graph) {
  /** @param {string} pattern */
  const where = (pattern) => `WHERE { ${graph ? `GRAPH ${graph} { ${pattern} }` : pattern} }`;
  return {
    Graphs: `# The row without a name is the default graph.
SELECT ?graph (COUNT(*) AS ?triples)
WHERE { { ?s ?p ?o } UNION { GRAPH ?graph { ?s ?p ?o } } }
GROUP BY ?graph
ORDER BY DESC(?triples)`,
    Classes: `SELECT ?class (COUNT(*) AS ?instances)
${where("?instance a ?class")}
GROUP BY ?class
ORDER BY DESC(?instances)`,
    Properties: `SELECT ?property (COUNT(*) AS ?triples)
${where("?s ?property ?o")}
GROUP BY ?property
ORDER BY DESC(?triples)`,
  };
}

/**
 * DESCRIBE would be unbounded, and on most engines leaves out named graphs and the links to the IRI.
 * @param {string} iri in brackets
 */
function description(iri) {
  /** @type {(columns: string, pattern: string) => string} */
  const some = (columns, pattern) => `{ SELECT DISTINCT ${columns} { { ${pattern} } UNION { GRAPH ?g { ${pattern} } } } LIMIT ${maxLinks} }`;
  return `CONSTRUCT { ${iri} ?property ?value . ?subject ?link ${iri} }
WHERE {
  ${some("?property ?value", `${iri} ?property ?value`)}
  UNION
  ${some("?subject ?link", `?subject ?link ${iri}`)}
}`;
}

/**
 * Shows the triples from an IRI and to it.
 * @param {string} iri
 * @param {string} path
 * @param {Prefixes} prefixes
 * @param {(query: Partial<Query>) => void} open
 */
export function describe(iri, path, prefixes, open) {
  /** @type {Term} */
  const self = { type: "uri", value: iri };
  const name = spell(self);
  /** @param {Term} term */
  const cell = (term) => {
    const { kind, text, note } = labelOf(term, prefixes);
    const label = [oneLine(text, 500), note !== "" && kind !== "number" && html("small", {}, oneLine(note, 100))];
    return html("td", { class: kind }, ...(term.type === "uri" ? [button(label, () => describe(term.value, path, prefixes, open), "")] : label));
  };
  /** @type {(title: string, pairs: Term[][]) => HTMLElement | false} */
  const list = (title, pairs) => pairs.length > 0 && html("table", { class: "terms" },
    html("caption", {}, pairs.length < maxLinks ? title : `${title}, the first ${maxLinks}`),
    ...pairs.map((pair) => html("tr", {}, ...pair.map(cell))));

  void inspect(shorten(iri, prefixes), async (signal) => {
    // An engine may take an escape for the character itself, which could end the IRI and start something else.
    if (name.includes("\\")) throw new Error("This IRI has characters that a query cannot hold.");
    /** @type {Query} */
    const query = { language: "sparql", text: description(name), path };
    const reply = await send(query, signal);
    const answer = reply.ok ? await read(query, reply) : undefined;
    if (answer?.kind !== "graph") throw new Error(`The description failed with status ${reply.status}: ${await reply.body.text()}`);
    const [from, to] = [0, 2].map((place) => answer.rows.filter((row) => spell(row[place]) === name));
    const { Classes, Properties } = surveys(name);
    const further = {
      "Open as a query": query.text,
      "Its uses as a property": `SELECT ?subject ?value\nWHERE { ?subject ${name} ?value }\nLIMIT 1000`,
      "Classes in this graph": Classes,
      "Properties in this graph": Properties,
    };
    return [
      html("p", { class: "detail" }, inFull(self)),
      answer.rows.length === 0 && html("p", { class: "empty" }, "No triple has it as its subject or object."),
      list("Its properties", from.map((row) => row.slice(1))),
      list("Links to it", to.map((row) => row.slice(0, 2))),
      html("div", { class: "bar" }, ...Object.entries(further).map(([title, text]) => button(title, () => open({ text, path })))),
    ];
  });
}
