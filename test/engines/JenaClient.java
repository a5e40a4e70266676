import org.apache.jena.rdf.model.Model;
import org.apache.jena.rdf.model.ModelFactory;
import org.apache.jena.rdfconnection.RDFConnection;
import org.apache.jena.rdfconnection.RDFConnectionRemote;

/** Writes to a dataset with Fuseki's layout in each way that RDFConnection has, and prints what it reads after each. Argument: URL. */
public class JenaClient {
  static final String GRAPH = "http://e/client";

  public static void main(String[] args) {
    try (RDFConnection connection = RDFConnectionRemote.service(args[0]).queryEndpoint("query").updateEndpoint("update").gspEndpoint("data").build()) {
      connection.put(GRAPH, note("put"));
      print(connection);
      connection.load(GRAPH, note("loaded, in Zürich"));
      print(connection);
      connection.update("INSERT DATA { GRAPH <" + GRAPH + "> { <http://e/a> <http://e/note> 'updated' } }");
      print(connection);
      System.out.println("fetched " + connection.fetch(GRAPH).size());
      connection.delete(GRAPH);
      print(connection);
    }
  }

  static Model note(String text) {
    Model model = ModelFactory.createDefaultModel();
    return model.add(model.createResource("http://e/a"), model.createProperty("http://e/note"), text);
  }

  /** Asks each query twice, so that a cache has its answer when the next write comes. */
  static void print(RDFConnection connection) {
    String where = "{ GRAPH <" + GRAPH + "> { ?s ?p ?o } }";
    for (int i = 0; i < 2; i++) {
      connection.querySelect("SELECT (STRLEN(?o) AS ?n) " + where + " ORDER BY ?o", row -> System.out.print(row.getLiteral("n").getInt() + " "));
      System.out.println(connection.queryAsk("ASK " + where) + " " + connection.queryConstruct("CONSTRUCT { ?s ?p ?o } " + where).size());
    }
  }
}
