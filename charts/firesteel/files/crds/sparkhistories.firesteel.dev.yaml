apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: sparkhistories.firesteel.dev
spec:
  group: firesteel.dev
  names:
    kind: SparkHistory
    plural: sparkhistories
    singular: sparkhistory
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: ".spec.runs[0].ended"
      name: Last run
      type: date
    - jsonPath: ".metadata.creationTimestamp"
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: What the latest runs of a recurring Spark job used.
        properties:
          apiVersion:
            description: The API's group and version.
            type: string
          kind:
            description: The kind of the object.
            type: string
          metadata:
            type: object
          spec:
            description: What the latest runs of a recurring job used. The operator writes it.
            properties:
              format:
                description: The version of this record's format. The operator neither uses nor changes a record of a later one.
                type: integer
              recommendations:
                description: What follows from them.
                items:
                  description: A setting that past runs speak for.
                  properties:
                    automatic:
                      description: Whether `history.apply` takes it up. The others cost money or change behaviour, and are left to a person.
                      type: boolean
                    evidence:
                      description: The figures behind it.
                      type: string
                    key:
                      description: Spark's key.
                      type: string
                    value:
                      description: The value.
                      type: string
                  type: object
                type: array
              runs:
                description: The last ten runs, newest first.
                items:
                  description: One run of a recurring job.
                  properties:
                    ended:
                      description: When it ended.
                      format: date-time
                      type: string
                    profile:
                      description: Its stages, for the last three runs under `history.tune`.
                      properties:
                        contextUp:
                          description: When its SparkContext was up, and began to wait for them.
                          type: integer
                        earlyExecutorMillis:
                          description: If executors started early, the time from the driver's first need of one until it had registered.
                          type: integer
                        ended:
                          description: The end of the run, or of the last job that is listed if it had more.
                          type: integer
                        jobs:
                          description: Spark's jobs.
                          items:
                            description: One of Spark's jobs.
                            properties:
                              ended:
                                description: Its end.
                                type: integer
                              submitted:
                                description: Its submission.
                                type: integer
                            type: object
                          type: array
                        opened:
                          description: When it stopped waiting for the first of them.
                          type: integer
                        ready:
                          description: When the driver could first ask for executors.
                          type: integer
                        settings:
                          additionalProperties:
                            type: string
                          description: The settings of allocation, without the tuning.
                          type: object
                        slots:
                          description: The tasks that one executor runs at once.
                          type: integer
                        stages:
                          description: The first 200 stages.
                          items:
                            description: One attempt of a stage.
                            properties:
                              cached:
                                description: The cached RDDs that it fills or reads.
                                items:
                                  type: integer
                                type: array
                              completed:
                                description: Its end.
                                type: integer
                              job:
                                description: Its job's place in `jobs`.
                                type: integer
                              longestMillis:
                                description: Its time.
                                type: integer
                              longestTask:
                                description: The index of the longest task.
                                type: integer
                              reads:
                                description: The shuffles that it reads.
                                items:
                                  type: integer
                                type: array
                              retry:
                                description: Whether it mends an earlier attempt.
                                type: boolean
                              submitted:
                                description: Its submission.
                                type: integer
                              taskMillis:
                                description: The mean time of the tasks, without the longest, in up to eight parts of the stage.
                                items:
                                  type: integer
                                type: array
                              tasks:
                                description: The number of its tasks.
                                type: integer
                              writes:
                                description: The shuffle that it writes.
                                type: integer
                            type: object
                          type: array
                        startMillis:
                          description: The mean time from the creation of an executor's pod to its registration, without the early ones.
                          type: integer
                        tuned:
                          description: Whether the run was tuned.
                          type: boolean
                      type: object
                    submissionID:
                      description: The run's submission id.
                      type: string
                    succeeded:
                      description: Whether it succeeded.
                      type: boolean
                    usage:
                      description: What it used.
                      properties:
                        allocation:
                          description: "`fixed`, `spark` or `adaptive`."
                          type: string
                        collectingSeconds:
                          description: The part of the tasks' time that went to garbage collection.
                          type: integer
                        driver:
                          description: The driver's memory.
                          properties:
                            adjustedBy:
                              description: "`history` or `recovery`, if one of these layers changed that."
                              type: string
                            asked:
                              description: The heap and overhead as the spec and the layers under it wrote them. Only runs that agree are compared.
                              type: string
                            heapMiB:
                              description: The heap.
                              type: integer
                            overheadMiB:
                              description: The overhead.
                              type: integer
                            peakHeapMiB:
                              description: The most heap in use at any sample, garbage included.
                              type: integer
                          type: object
                        executor:
                          description: An executor's memory.
                          properties:
                            adjustedBy:
                              description: "`history` or `recovery`, if one of these layers changed that."
                              type: string
                            asked:
                              description: The heap and overhead as the spec and the layers under it wrote them. Only runs that agree are compared.
                              type: string
                            heapMiB:
                              description: The heap.
                              type: integer
                            overheadMiB:
                              description: The overhead.
                              type: integer
                            peakHeapMiB:
                              description: The most heap in use at any sample, garbage included.
                              type: integer
                          type: object
                        executorSeconds:
                          description: The time from each executor's registration to its end.
                          type: integer
                        peakExecutors:
                          description: The most executors at once.
                          type: integer
                        peakTasks:
                          description: The most tasks at once.
                          type: integer
                        slots:
                          description: The tasks that one executor runs at once.
                          type: integer
                        spilledMiB:
                          description: What tasks spilled to disk.
                          type: integer
                        taskSeconds:
                          description: The time that tasks ran.
                          type: integer
                      type: object
                  type: object
                type: array
              start:
                description: How the last run started its executors, which an early start copies.
                properties:
                  codeConf:
                    additionalProperties:
                      type: string
                    description: The settings of executors that the application's code made, without secrets.
                    type: object
                  javaOptions:
                    description: The options that Spark puts before the user's for an executor's JVM.
                    type: string
                type: object
              tuning:
                description: What `history.tune` has found.
                properties:
                  baseline:
                    additionalProperties:
                      type: string
                    description: The job's own settings. A run that has others is not tuned.
                    type: object
                  conf:
                    additionalProperties:
                      type: string
                    description: What the next run gets. It is empty if nothing is to be gained, or the tuning was undone.
                    type: object
                  curve:
                    description: The trade between time and cost, from the fastest settings to the cheapest.
                    items:
                      description: What a replay of a run gives.
                      properties:
                        podMillis:
                          description: The time of its executors' pods, from their creation.
                          type: integer
                        runMillis:
                          description: The run's time.
                          type: integer
                      type: object
                    type: array
                  evidence:
                    description: Why, in a sentence.
                    type: string
                  pausedRuns:
                    description: The runs that are left until it is tried again.
                    type: integer
                  tuned:
                    description: The prediction with it.
                    properties:
                      podMillis:
                        description: The time of its executors' pods, from their creation.
                        type: integer
                      runMillis:
                        description: The run's time.
                        type: integer
                    type: object
                  undone:
                    description: How often a run that was too slow has undone the tuning.
                    type: integer
                  untuned:
                    description: The prediction without `conf`.
                    properties:
                      podMillis:
                        description: The time of its executors' pods, from their creation.
                        type: integer
                      runMillis:
                        description: The run's time.
                        type: integer
                    type: object
                type: object
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
