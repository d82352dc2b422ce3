"""The manifests and the pod spec, checked without a cluster."""

import shutil
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from orchestrator.common.config import build
from orchestrator.common.redaction import KEY_VARIABLES
from orchestrator.sandbox import Limits, SandboxSettings
from orchestrator.sandbox.backends.kubernetes.pod_spec import DEFAULT_IMAGE, pod_spec
from sandbox_image import __version__
from tests.support.cluster import ROOT, kubectl

K8S = ROOT / "k8s"
KUSTOMIZATION = yaml.safe_load((K8S / "kustomization.yaml").read_text())
MANIFESTS = [
    manifest
    for name in [*KUSTOMIZATION["resources"], "replicas/executions.yaml"]
    for manifest in yaml.safe_load_all((K8S / name).read_text())
]
CHOOSY = SandboxSettings(
    runtime="gvisor",
    node_selector={"pool": "sandboxes"},
    tolerations=({"key": "sandboxes", "operator": "Exists"},),
)
SANDBOX_POD = pod_spec(CHOOSY, Limits(memory="1G", cpus=2, scratch="64M"), user=2**30)
PODS = {"sandbox": SANDBOX_POD} | {
    each["kind"]: each["spec"]["template"]["spec"]
    for each in MANIFESTS
    if each["kind"] in ("StatefulSet", "Deployment")
}


def validate(manifest):
    schemas = pytest.importorskip("kubernetes_validate.utils")
    schemas.validate(manifest, schemas.latest_version(), strict=True)


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda each: each["kind"])
def test_every_manifest_fits_the_current_schema(manifest):
    validate(manifest)


def test_a_sandbox_pod_fits_the_current_schema_and_a_misspelt_one_does_not():
    pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "sandbox"}}
    validate({**pod, "spec": SANDBOX_POD})
    with pytest.raises(Exception, match="enableServiceLink"):
        validate({**pod, "spec": {**SANDBOX_POD, "enableServiceLink": False}})


@pytest.mark.parametrize("pod", PODS.values(), ids=PODS)
def test_pods_meet_the_restricted_standard(pod):
    assert not pod.keys() & {"hostNetwork", "hostPID", "hostIPC", "initContainers"}
    for volume in pod["volumes"]:
        assert volume.keys() <= {"name", "emptyDir", "configMap", "downwardAPI"}
    for container in pod["containers"]:
        context = pod["securityContext"] | container["securityContext"]
        assert not context.keys() & {"privileged", "procMount", "sysctls", "windowsOptions"}
        assert not context.keys() & {"seLinuxOptions", "appArmorProfile"}
        assert context["allowPrivilegeEscalation"] is False
        assert context["capabilities"] == {"drop": ["ALL"]}
        assert context["seccompProfile"] == {"type": "RuntimeDefault"}
        assert context["runAsNonRoot"] is context["readOnlyRootFilesystem"] is True
        assert context["runAsUser"] != 0
        assert not any("hostPort" in port for port in container.get("ports", ()))


def test_a_sandbox_pod_carries_the_settings_and_limits_and_no_credentials():
    pod = SANDBOX_POD
    assert pod["automountServiceAccountToken"] is pod["enableServiceLinks"] is False
    assert (pod["runtimeClassName"], pod["nodeSelector"]["pool"]) == ("gvisor", "sandboxes")
    assert pod["tolerations"] == [{"key": "sandboxes", "operator": "Exists"}]
    assert pod["containers"][0]["resources"] == {
        "limits": {"cpu": "2000m", "memory": str(2**30)},
        "requests": {"cpu": "500m", "memory": str(2**30)},
    }
    scratch = [volume["emptyDir"] for volume in pod["volumes"] if "emptyDir" in volume]
    assert {folder["sizeLimit"] for folder in scratch} == {str(64 * 2**20)}


def test_the_deployed_settings_name_this_release_and_the_guarded_namespace():
    settings = build(SandboxSettings, tomllib.loads((K8S / "antevolve.toml").read_text()))
    assert (settings.image, KUSTOMIZATION["images"][0]["newTag"]) == (DEFAULT_IMAGE, __version__)
    guards = [each for each in MANIFESTS if each["metadata"].get("namespace") == settings.namespace]
    kinds = {each["kind"] for each in guards}
    assert kinds == {"NetworkPolicy", "ResourceQuota", "Role", "RoleBinding"}


@pytest.mark.skipif(not shutil.which("kubectl"), reason="kubectl is not installed")
def test_kustomize_renders_the_base_with_every_component(tmp_path):
    shutil.copytree(K8S, tmp_path / "k8s")
    components = {"components": ["replicas", "prometheus-operator", "openshift"]}
    (tmp_path / "k8s/kustomization.yaml").write_text(yaml.safe_dump(KUSTOMIZATION | components))
    rendered = list(yaml.safe_load_all(kubectl("kustomize", tmp_path / "k8s")))
    by_kind = {each["kind"]: each for each in rendered}
    monitor = by_kind["ServiceMonitor"]["spec"]
    (selector,) = monitor["selector"]["matchExpressions"]
    services = [each for each in rendered if each["kind"] == "Service"]
    assert [each["metadata"]["labels"][selector["key"]] for each in services] == selector["values"]
    for service in services:
        assert monitor["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]
    maps = [each["metadata"]["name"] for each in rendered if each["kind"] == "ConfigMap"]
    for kind in ("StatefulSet", "Deployment"):
        pod = by_kind[kind]["spec"]["template"]["spec"]
        assert pod["securityContext"].keys() == {"runAsNonRoot", "seccompProfile"}
        assert pod["containers"][0]["image"] == f"antevolve:{__version__}"
        assert pod["volumes"][0]["configMap"]["name"] in maps
    for manifest in rendered:
        if manifest["kind"] == "ConfigMap":
            validate(manifest)


def test_the_operators_rules_are_those_of_prometheus():
    copy = yaml.safe_load((K8S / "prometheus-operator/rules.yaml").read_text())
    assert copy["spec"] == yaml.safe_load((K8S / "monitoring/rules.yml").read_text())


def test_the_images_pins_are_within_the_projects_requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "orchestrator/requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for line in project["dependencies"] + project["optional-dependencies"]["kubernetes"]:
        requirement = Requirement(line)
        assert pins[requirement.name.lower()] in requirement.specifier


def test_compose_mounts_files_that_exist_and_listens_only_on_loopback():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    assert services["orchestrator"]["image"] == f"antevolve:{__version__}"
    volumes = [volume for service in services.values() for volume in service["volumes"]]
    files = [ROOT / volume.split(":")[0] for volume in volumes if volume.startswith("./")]
    assert files
    assert all(file.exists() for file in files)
    assert all(port.startswith("127.0.0.1:") for it in services.values() for port in it["ports"])


def test_compose_passes_on_the_key_of_every_provider():
    service = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["orchestrator"]
    keys = {name for names in KEY_VARIABLES.values() for name in names}
    assert keys <= service["environment"].keys()
