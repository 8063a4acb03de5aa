# Health checks for Argo CD. Its built-in one takes a job with no executors, or a suspended one, for unfinished.
#   kubectl patch configmap argocd-cm --namespace argocd --patch-file examples/gitops/argocd-health.yaml
data:
  resource.customizations.health.sparkoperator.k8s.io_SparkApplication: |
    local status = obj.status
    if status == nil or status.applicationState == nil
        or (status.observedGeneration or obj.metadata.generation) ~= obj.metadata.generation then
      return {status = "Progressing", message = "The operator has not seen this spec yet"}
    end
    for _, condition in ipairs(status.conditions or {}) do
      if condition.type == "EditRefused" and condition.status == "True" then
        return {status = "Degraded", message = condition.message}
      end
    end
    local health = {
      SUBMITTED = "Progressing", SUCCEEDING = "Progressing", PENDING_RERUN = "Progressing",
      INVALIDATING = "Progressing", SUSPENDING = "Progressing", RESUMING = "Progressing",
      RUNNING = "Healthy", COMPLETED = "Healthy", SUSPENDED = "Suspended",
      FAILING = "Degraded", FAILED = "Degraded", SUBMISSION_FAILED = "Degraded",
    }
    local state = status.applicationState.state
    return {
      status = health[state] or "Unknown",
      message = status.applicationState.errorMessage or (status.waiting and status.waiting.message) or state,
    }
  resource.customizations.health.sparkoperator.k8s.io_ScheduledSparkApplication: |
    if obj.status == nil or obj.status.observedGeneration ~= obj.metadata.generation then
      return {status = "Progressing", message = "The operator has not seen this spec yet"}
    elseif obj.status.scheduleState == "FailedValidation" then
      return {status = "Degraded", message = obj.status.reason}
    end
    for _, condition in ipairs(obj.status.conditions or {}) do
      if condition.type == "Ready" and condition.status == "False" and condition.reason == "RunsFailing" then
        return {status = "Degraded", message = condition.message}
      end
    end
    return {status = obj.spec.suspend and "Suspended" or "Healthy", message = obj.status.reason}
  resource.customizations.health.sparkoperator.k8s.io_SparkConnect: |
    if obj.status == nil or obj.status.observedGeneration ~= obj.metadata.generation then
      return {status = "Progressing", message = "The operator has not seen this spec yet"}
    end
    for _, condition in ipairs(obj.status.conditions or {}) do
      if condition.type == "EditRefused" and condition.status == "True" then
        return {status = "Degraded", message = condition.message}
      end
    end
    local health = {Ready = "Healthy", Sleeping = "Healthy", Suspended = "Suspended", Failed = "Degraded"}
    return {status = health[obj.status.state] or "Progressing", message = obj.status.state}
