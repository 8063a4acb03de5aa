use super::*;

/// Each line is a name, a space and a value.
fn rows(table: &str) -> impl Iterator<Item = Named<'_>> {
    table.lines().filter_map(|line| line.trim().split_once(' ')).map(|(name, value)| Named::new(name, value))
}

fn misjudged(table: &str, expected: Sensitivity) -> Vec<&str> {
    rows(table).filter(|row| Redaction::default().sensitivity(*row) != expected).map(|row| row.name).collect()
}

#[test]
fn the_credentials_of_clouds_databases_and_catalogs_are_secret_however_short() {
    let table = "
        spark.hadoop.fs.s3a.secret.key x
        spark.hadoop.fs.s3a.access.key x
        spark.hadoop.fs.s3a.bucket.b.session.token x
        spark.hadoop.fs.s3a.encryption.key x
        spark.hadoop.fs.azure.account.key.acct.dfs.core.windows.net x
        spark.hadoop.fs.azure.sas.container.acct.blob.core.windows.net x
        spark.hadoop.fs.azure.account.oauth2.client.secret x
        spark.hadoop.fs.gs.auth.service.account.private.key x
        spark.hadoop.fs.oss.accessKeyId x
        spark.hadoop.javax.jdo.option.ConnectionPassword 1234
        spark.sql.catalog.lake.credential id:x
        spark.sql.catalog.lake.header.Authorization x
        spark.sql.catalog.lake.adls.connection-string.acct x
        spark.cosmos.accountKey x
        spark.snowflake.pem_private_key x
        spark.kafka.sasl.jaas.config x
        spark.es.net.http.auth.pass x
        spark.redis.auth x
        spark.schema.registry.basic.auth.user.info x
        spark.authenticate.secret x
        spark.ssl.rpc.keyPassword x
        spark.kubernetes.authenticate.driver.oauthToken x
        spark.executorEnv.DB_PASS x
        spark.executorEnv.OPENAI_API_KEY x
        spark.kubernetes.driverEnv.AWS_ACCESS_KEY_ID x
        MYSQL_PWD x
        SENTRY_DSN x
        spark.executor.extraJavaOptions -Xss4m -Ddb.Password=x
        spark.jars.repositories https://me:x@repo.example/maven
        spark.jars https://me:a/b@repo.example/a.jar
        spark.files https://acct.blob.example/c/f?sv=1&sig=x
        spark.archives https://x@git.example/a.zip
        spark.firesteel.logUrl https://logs.example/?token=x
        spark.my.oracle jdbc:oracle:thin:scott/x@db:1521/orcl
        spark.my.mssql jdbc:sqlserver://db;user=a;password={x;y}
        spark.my.json {\"password\": \"x\"}";
    assert_eq!(misjudged(table, Sensitivity::Secret), [""; 0]);
}

#[test]
fn a_value_that_is_not_known_to_be_harmless_is_hidden_whatever_its_name() {
    let table = "
        spark.acme.handshake q7Zr2mXw9
        spark.acme.colour red
        spark.acme.region plain-words
        spark.acme.number 402881736
        spark.acme.hook https://hooks.example/services/T0/B0/q7Zr2mXw9
        spark.acme.base64 /Qz8/r2mXw9+a
        spark.hadoop.fs.acme.id q7Zr2mXw9
        spark.executorEnv.FOO q7Zr2mXw9
        spark.driver.extraJavaOptions -Xss4m -Dfoo=q7Zr2mXw9
        spark.jars https://repo.example/a.jar?t=q7Zr2mXw9
        spark.remote sc://server/;x=q7Zr2mXw9";
    assert_eq!(misjudged(table, Sensitivity::Unknown), [""; 0]);
    assert!(rows(table).all(|row| Redaction::default().show(row.name, row.value) == REDACTED));
}

#[test]
fn ordinary_settings_are_shown() {
    let table = "
        spark.executor.memory 4g
        spark.sql.shuffle.partitions many
        spark.sql.session.timeZone Europe/Berlin
        spark.app.name Nightly orders
        spark.eventLog.dir abfss://logs@account.example:443/a
        spark.jars.packages org.apache.hadoop:hadoop-aws:3.4.1
        spark.jars https://repo.example:8443/a@1/a.jar
        spark.security.credentials.hive.enabled false
        spark.kubernetes.executor.secrets.db /mnt/secrets
        spark.kubernetes.container.image.pullSecrets registry
        spark.executor.resource.gpu.vendor nvidia.com
        spark.firesteel.logUrl https://logs.example/?pod={{POD_NAME}}
        spark.hadoop.fs.s3a.aws.credentials.provider com.amazonaws.auth.WebIdentityTokenCredentialsProvider
        spark.hadoop.fs.s3a.secret.key ${env.AWS_SECRET}
        spark.hadoop.fs.s3a.endpoint http://minio.storage:9000
        spark.hadoop.fs.s3a.endpoint.region eu-west-1
        spark.hadoop.fs.s3a.block.size 134217728
        spark.hadoop.hive.metastore.uris thrift://a:9083,thrift://b:9083
        spark.hadoop.google.cloud.auth.service.account.json.keyfile /mnt/secrets/key.json
        spark.sql.catalog.lake org.apache.iceberg.spark.SparkCatalog
        spark.sql.catalog.lake.type rest
        spark.sql.catalog.lake.uri https://catalog.example/api/v1
        spark.sql.catalog.lake.warehouse s3a://lake/warehouse/
        spark.acme.day 2026-05-01
        spark.acme.brokers kafka-0:9092,kafka-1:9092
        spark.executor.extraJavaOptions -XX:+UseG1GC -XX:MaxGCPauseMillis=200 -Dlog4j.configurationFile=file:///etc/l.xml
        spark.executorEnv.AWS_REGION eu-west-1
        GOOGLE_APPLICATION_CREDENTIALS /mnt/secrets/key.json";
    assert_eq!(misjudged(table, Sensitivity::Harmless), [""; 0]);
}

#[test]
fn credentials_are_found_in_the_forms_in_which_messages_quote_them() {
    for text in [
        "at jdbc:mysql://db/x?user=me&password=s3cr3t&ssl=true",
        "password: s3cr3t",
        r#"{"user": "me", "password": "s3cr3t"}"#,
        r#"{"msg":"{\"api_key\": \"s3cr3t\"}"}"#,
        "{'client_secret': 's3cr3t'}",
        "Map(token -> s3cr3t , a -> b)",
        "run --password s3cr3t --verbose",
        "Command '['run', '--api-key', 's3cr3t']' failed",
        "required username=\"me\" password=\"s3cr3t\";",
        "fs.azure.account.key.acct.dfs.core.windows.net=s3cr3t",
        "AccountName=a;AccountKey=s3cr3t;",
        "redis://:s3cr3t@cache:6379",
        "<name>javax.jdo.option.ConnectionPassword</name>\n <value>s3cr3t</value>",
    ] {
        assert!(embedded_secrets(text).any(|found| found == "s3cr3t"), "{text}");
    }
    for text in [
        "failed to fetch anonymous token: unexpected status",
        "secret \"db\" not found",
        "Duplicate key: orders",
        "pulling https://registry:5000/v2/spark@sha256:0a1b",
        "connect(password=None, token=$(TOKEN) )",
    ] {
        assert_eq!(embedded_secrets(text).next(), None, "{text}");
    }
}

#[test]
fn an_argument_is_judged_with_the_flag_before_it() {
    let words =
        ["--pin", "1234", "--rows", "1234", "--token=abcd", "--out", "s3a://b/day=1", "cTdacjJtWHc5Cg==", "all"];
    let blanked: Vec<_> = Named::arguments(&words).flat_map(|it| Redaction::default().texts_to_blank(it)).collect();
    assert_eq!(blanked.first().map(String::as_str), Some("1234"));
    let hidden: Vec<_> = Named::arguments(&words).map(|it| Redaction::default().belongs_in_secret(it)).collect();
    assert_eq!(hidden, [false, true, false, false, true, false, false, true, false]);
}

#[test]
fn a_reader_sees_the_harmless_options_of_a_list() {
    let options = "-Xss4m -Dfoo='a 12 b' --key q7Zr2mXw9 -Dn=2";
    assert_eq!(
        Redaction::default().describe("spark.driver.extraJavaOptions", options),
        format!("-Xss4m -Dfoo={REDACTED} --key {REDACTED} -Dn=2")
    );
}

#[test]
fn an_applications_pattern_hides_more() {
    let redaction = Redaction::new(Some("(?i)floor"));
    assert!(redaction.is_secret("spark.my.FLOOR", "1") && redaction.is_secret("spark.my.password", "1"));
    assert!(!redaction.is_secret("spark.my.storey", "1"));
}

#[test]
fn a_pattern_that_only_java_can_run_hides_all_but_what_pods_show() {
    let redaction = Redaction::new(Some("pin(?!k)"));
    assert!(redaction.is_secret("spark.my.storey", "1"));
    assert!(!redaction.is_secret("spark.executor.memory", "4g"));
}
