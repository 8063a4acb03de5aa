import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodBuilder;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import java.io.File;
import java.security.PrivilegedAction;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.spark.SecurityManager;
import org.apache.spark.SparkConf;
import org.apache.spark.deploy.k8s.KubernetesConf$;
import org.apache.spark.deploy.k8s.KubernetesDriverSpec;
import org.apache.spark.deploy.k8s.KubernetesExecutorSpec;
import org.apache.spark.deploy.k8s.SparkPod;
import org.apache.spark.deploy.k8s.submit.JavaMainAppResource;
import org.apache.spark.deploy.k8s.submit.KubernetesDriverBuilder;
import org.apache.spark.deploy.k8s.submit.MainAppResource;
import org.apache.spark.deploy.k8s.submit.PythonMainAppResource;
import org.apache.spark.deploy.k8s.submit.RMainAppResource;
import org.apache.spark.resource.ResourceProfile$;
import org.apache.spark.scheduler.cluster.k8s.KubernetesExecutorBuilder;
import scala.Option;

/** Builds pods with Spark's own builders. It reads a JSON list of cases and writes a list of what Spark built. */
public final class Pods {
  private static final ObjectMapper JSON = new ObjectMapper();

  private Pods() {}

  public static void main(String[] arguments) throws Exception {
    // The builders use the client only to parse templates, so it never connects.
    Config nowhere = Config.empty();
    nowhere.setMasterUrl("http://127.0.0.1:1/");
    List<Map<String, Object>> results = new ArrayList<>();
    try (KubernetesClient client = new KubernetesClientBuilder().withConfig(nowhere).build()) {
      for (JsonNode given : JSON.readTree(new File(arguments[0]))) {
        try {
          // Kubeflow runs spark-submit as the user `spark`, and spark-submit switches to the proxy user.
          UserGroupInformation user = UserGroupInformation.createRemoteUser(given.path("proxyUser").asText("spark"));
          results.add(user.doAs((PrivilegedAction<Map<String, Object>>) () -> build(given, client)));
        } catch (Exception refusal) {
          results.add(Map.of("refusal", refusal.toString()));
        }
      }
    }
    JSON.writeValue(new File(arguments[1]), results);
    System.exit(0);
  }

  /** A case without a main file is a driver's settings, from which only an executor is built. */
  private static Map<String, Object> build(JsonNode given, KubernetesClient client) {
    SparkConf conf = new SparkConf(false);
    given.get("conf").fields().forEachRemaining(entry -> conf.set(entry.getKey(), entry.getValue().asText()));
    String id = given.get("appId").asText();
    Map<String, Object> result = new HashMap<>();
    List<Object> objects = new ArrayList<>();
    if (given.has("file")) {
      KubernetesDriverSpec driver = new KubernetesDriverBuilder().buildFromFeatures(
          KubernetesConf$.MODULE$.createDriverConf(
              conf.clone(),
              id,
              resource(given.get("file").asText()),
              given.get("class").asText(),
              JSON.convertValue(given.get("arguments"), String[].class),
              Option.apply(given.get("proxyUser").textValue())),
          client);
      result.put("driver", whole(driver.pod()));
      driver.driverKubernetesResources().foreach(objects::add);
      Map<String, String> properties = new HashMap<>();
      driver.systemProperties().foreach(entry -> properties.put(entry._1(), entry._2()));
      result.put("properties", new HashMap<>(properties));
      // The driver would find the template at the path where its pod mounts it.
      properties.remove("spark.kubernetes.executor.podTemplateFile");
      properties.forEach(conf::set);
    }
    Pod owner = new PodBuilder()
        .withNewMetadata().withName(given.get("driverName").asText()).withUid(given.get("driverUid").asText())
        .endMetadata().build();
    SecurityManager security = new SecurityManager(
        conf, Option.empty(), org.apache.spark.internal.config.package$.MODULE$.AUTH_SECRET_FILE());
    security.initializeAuth();
    ResourceProfile$.MODULE$.clearDefaultProfile();
    KubernetesExecutorSpec executor = new KubernetesExecutorBuilder().buildFromFeatures(
        KubernetesConf$.MODULE$.createExecutorConf(conf, "1", id, Option.apply(owner), 0),
        security,
        client,
        ResourceProfile$.MODULE$.getOrCreateDefaultProfile(conf));
    executor.executorKubernetesResources().foreach(objects::add);
    result.put("executor", whole(executor.pod()));
    result.put("objects", objects);
    return result;
  }

  private static MainAppResource resource(String file) {
    if (file.endsWith(".py")) {
      return new PythonMainAppResource(file);
    }
    return file.endsWith(".R") ? new RMainAppResource(file) : new JavaMainAppResource(Option.apply(file));
  }

  private static Pod whole(SparkPod pod) {
    return new PodBuilder(pod.pod()).editOrNewSpec().addToContainers(pod.container()).endSpec().build();
  }
}
