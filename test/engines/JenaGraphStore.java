import com.sun.net.httpserver.HttpExchange;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.Objects;
import java.util.UUID;
import org.apache.jena.graph.Graph;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.riot.*;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.Quad;
import org.apache.jena.system.Txn;

/** The SPARQL 1.1 Graph Store Protocol over JenaEndpoint's dataset. A graph that a POST makes is named after the request's URL. */
public class JenaGraphStore {
  static void handle(HttpExchange exchange) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    DatasetGraph data = JenaEndpoint.dataset.asDatasetGraph();
    int status;
    try {
      status = Txn.calculateWrite(data, () -> serve(exchange, data, out));
    } catch (RuntimeException error) {
      status = 400;
      out.write(error.toString().getBytes(StandardCharsets.UTF_8));
    }
    boolean empty = out.size() == 0 || exchange.getRequestMethod().equals("HEAD");
    exchange.sendResponseHeaders(status, empty ? -1 : out.size());
    if (!empty) out.writeTo(exchange.getResponseBody());
    exchange.close();
  }

  static int serve(HttpExchange exchange, DatasetGraph data, ByteArrayOutputStream out) {
    Node name = graphName(exchange);
    Graph graph = data.getGraph(name);
    boolean existed = Quad.isDefaultGraph(name) || !graph.isEmpty();
    switch (exchange.getRequestMethod()) {
      case "GET", "HEAD" -> {
        if (!existed) return 404;
        Lang lang = JenaEndpoint.negotiate(header(exchange, "Accept"), Lang.TURTLE, Lang.NTRIPLES, Lang.RDFXML);
        exchange.getResponseHeaders().set("Content-Type", lang.getHeaderString());
        RDFDataMgr.write(out, graph, lang);
        return 200;
      }
      case "DELETE" -> {
        graph.clear();
        return existed ? 204 : 404;
      }
      case "PUT", "POST" -> {
        Lang lang = RDFLanguages.contentTypeToLang(header(exchange, "Content-Type").split(";")[0]);
        if (lang == null) return 415;
        if (exchange.getRequestMethod().equals("PUT")) graph.clear();
        RDFParser.source(exchange.getRequestBody()).lang(lang).parse(graph);
        return existed ? 204 : 201;
      }
      default -> {
        return 405;
      }
    }
  }

  static Node graphName(HttpExchange exchange) {
    String query = Objects.toString(exchange.getRequestURI().getRawQuery(), "");
    if (query.startsWith("default")) return Quad.defaultGraphIRI;
    if (query.startsWith("graph=")) return NodeFactory.createURI(URLDecoder.decode(query.substring(6), StandardCharsets.UTF_8));
    String url = "http://" + header(exchange, "Host") + exchange.getRequestURI().getRawPath();
    if (url.endsWith("/ds/data") && exchange.getRequestMethod().equals("POST")) {
      url += "/" + UUID.randomUUID();
      exchange.getResponseHeaders().set("Location", url);
    }
    return NodeFactory.createURI(url);
  }

  static String header(HttpExchange exchange, String name) {
    return Objects.toString(exchange.getRequestHeaders().getFirst(name), "");
  }
}
