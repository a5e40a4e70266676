import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.concurrent.Executors;
import org.apache.jena.query.*;
import org.apache.jena.riot.*;
import org.apache.jena.riot.resultset.ResultSetLang;
import org.apache.jena.sparql.core.DatasetDescription;
import org.apache.jena.sparql.core.DynamicDatasets;
import org.apache.jena.system.Txn;
import org.apache.jena.tdb2.TDB2Factory;
import org.apache.jena.update.UpdateAction;

/** A SPARQL 1.1 Protocol endpoint over Jena ARQ, the engine inside Fuseki. Arguments: PORT STORE [FILE...]. */
public class JenaEndpoint {
  static volatile Dataset dataset;

  public static void main(String[] args) throws IOException {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    ARQ.init();
    ARQ.getContext().set(org.apache.jena.sparql.exec.http.Service.httpServiceAllowed, false);
    dataset = args[1].equals("memory") ? DatasetFactory.createTxnMem() : TDB2Factory.connectDataset(args[1]);
    Txn.executeWrite(dataset, () -> Arrays.stream(args).skip(2).forEach(file -> RDFDataMgr.read(dataset, file)));
    HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0])), 256);
    server.createContext("/", JenaEndpoint::handle);
    server.createContext("/data", JenaEndpoint::replace);
    server.createContext("/ds/data", JenaGraphStore::handle);
    server.setExecutor(Executors.newFixedThreadPool(8));
    server.start();
    System.out.println("ready " + server.getAddress().getPort());
  }

  /** Replaces the dataset with the N-Quads of the request's body. */
  static void replace(HttpExchange exchange) throws IOException {
    Dataset fresh = TDB2Factory.isTDB2(dataset) ? dataset : DatasetFactory.createTxnMem();
    try {
      Txn.executeWrite(fresh, () -> {
        fresh.asDatasetGraph().clear();
        RDFDataMgr.read(fresh, exchange.getRequestBody(), Lang.NQUADS);
      });
      dataset = fresh;
      exchange.sendResponseHeaders(204, -1);
    } catch (RuntimeException error) {
      exchange.sendResponseHeaders(400, 0);
      exchange.getResponseBody().write(error.toString().getBytes(StandardCharsets.UTF_8));
    }
    exchange.close();
  }

  static void handle(HttpExchange exchange) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    int status = 200;
    String type = "text/plain";
    try {
      Map<String, List<String>> params = parameters(exchange);
      if (params.containsKey("update") && exchange.getRequestMethod().equals("POST")) {
        Txn.executeWrite(dataset, () -> UpdateAction.parseExecute(params.get("update").get(0), dataset));
        status = 204;
      } else {
        String accept = Objects.toString(exchange.getRequestHeaders().getFirst("Accept"), "");
        type = Txn.calculateRead(dataset, () -> answer(params, accept, out));
      }
    } catch (RuntimeException | StackOverflowError error) {
      status = 400;
      out.reset();
      out.write(error.toString().getBytes(StandardCharsets.UTF_8));
    }
    exchange.getResponseHeaders().set("Content-Type", type);
    exchange.sendResponseHeaders(status, out.size() == 0 ? -1 : out.size());
    if (out.size() > 0) out.writeTo(exchange.getResponseBody());
    exchange.close();
  }

  static String answer(Map<String, List<String>> params, String accept, ByteArrayOutputStream out) {
    Query query = QueryFactory.create(params.get("query").get(0));
    DatasetDescription asked = new DatasetDescription(
        params.getOrDefault("default-graph-uri", List.of()), params.getOrDefault("named-graph-uri", List.of()));
    Dataset target = dataset;
    if (!asked.isEmpty()) {
      query.getGraphURIs().clear();
      query.getNamedGraphURIs().clear();
      target = DynamicDatasets.dynamicDataset(asked, dataset, false);
    }
    try (QueryExecution execution = QueryExecutionFactory.create(query, target)) {
      if (query.isConstructType() || query.isDescribeType()) {
        Lang lang = negotiate(accept, Lang.NTRIPLES, Lang.TURTLE, Lang.RDFXML);
        RDFDataMgr.write(out, query.isConstructType() ? execution.execConstruct() : execution.execDescribe(), lang);
        return lang.getHeaderString();
      }
      Lang lang = negotiate(accept, ResultSetLang.RS_JSON, ResultSetLang.RS_XML, ResultSetLang.RS_CSV, ResultSetLang.RS_TSV);
      if (query.isAskType()) ResultSetMgr.write(out, execution.execAsk(), lang);
      else ResultSetMgr.write(out, execution.execSelect(), lang);
      return lang.getHeaderString();
    }
  }

  /** Picks the offered type that the Accept header names first. */
  static Lang negotiate(String accept, Lang... offered) {
    return Arrays.stream(offered).filter(lang -> accept.contains(lang.getHeaderString()))
        .min(Comparator.comparingInt(lang -> accept.indexOf(lang.getHeaderString()))).orElse(offered[0]);
  }

  static Map<String, List<String>> parameters(HttpExchange exchange) throws IOException {
    String body = new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8);
    String sent = Objects.toString(exchange.getRequestHeaders().getFirst("Content-Type"), "");
    String form = Objects.toString(exchange.getRequestURI().getRawQuery(), "");
    Map<String, List<String>> params = new HashMap<>();
    if (sent.startsWith("application/sparql-")) params.put(sent.contains("update") ? "update" : "query", List.of(body));
    else form += "&" + body;
    for (String pair : form.split("&")) {
      String[] parts = pair.split("=", 2);
      if (parts.length == 2) {
        params.computeIfAbsent(parts[0], key -> new ArrayList<>()).add(URLDecoder.decode(parts[1], StandardCharsets.UTF_8));
      }
    }
    return params;
  }
}
