"""A DAG of the tasks in the JSON of SPARK_TASKS. Run as a script, it runs once and prints the state of each task."""

import json
import os

from airflow.providers.cncf.kubernetes.operators.spark_kubernetes import SparkKubernetesOperator
from airflow.providers.cncf.kubernetes.sensors.spark_kubernetes import SparkKubernetesSensor
from airflow.sdk import DAG

TASKS = json.loads(os.environ["SPARK_TASKS"])

with DAG("spark") as dag:
    for name, manifest in TASKS["run"].items():
        SparkKubernetesOperator(task_id=name, namespace=TASKS["namespace"], application_file=json.dumps(manifest))
    for name in TASKS["sense"]:
        SparkKubernetesSensor(
            task_id=name, namespace=TASKS["namespace"], application_name=name, attach_log=True, poke_interval=1
        )

if __name__ == "__main__":
    print("states:", json.dumps({task.task_id: task.state for task in dag.test().get_task_instances()}))
