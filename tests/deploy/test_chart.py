import json
import re

import pytest
import yaml

from app.settings import load_settings
from app.tls import CERT_FILE, KEY_FILE, KEY_PASSWORD
from tests.deploy.chart import CHART, IMAGE, needs_api_server, needs_helm, pod, render, run, start_api_server, variables
from tests.deploy.compose import ROOT, needs_servers

pytestmark = needs_helm
MANUAL = (ROOT / "docs/how-to/run-on-kubernetes.md").read_text()
SECRET = {"redis-url": "redis://:hush@127.0.0.1", "token": "all", "read-token": "some"}
TLS = {
    "clientCertificate": {"name": "client"},
    "clientKeyPassword": {"name": "sliceplan", "key": "token"},
    "authorities": {"name": "trust", "key": "bundle.pem"},
}
EVERYTHING = {
    "secrets": TLS,
    "image": IMAGE["image"] | {"tag": 20261224, "pullSecrets": ["registry"]},
    "api": {"replicas": None, "podAnnotations": {"team": "edge"}, "podLabels": {"tier": "front"}},
    "worker": {"nodeSelector": {"pool": "solve"}, "tolerations": [{"key": "solve", "operator": "Exists"}]},
    "service": {"port": 80, "ipFamilyPolicy": "PreferDualStack", "annotations": {"team": "edge"}},
    "monitoring": {"enabled": True, "labels": {"release": "monitoring"}},
    "extraEnv": [{"name": "TZ", "value": "UTC"}],
    "extraVolumes": [{"name": "authority", "configMap": {"name": "authority"}}],
    "extraVolumeMounts": [{"name": "authority", "mountPath": "/authority"}],
}


@pytest.mark.parametrize("values", [IMAGE, EVERYTHING])
def test_it_passes_helms_lint(tmp_path, values):
    assert "0 chart(s) failed" in run(tmp_path, "helm", "lint", "--strict", CHART, "--values", "-", stdin=values)


def test_the_packaged_chart_has_the_very_alerts_of_the_rules_file(tmp_path):
    run(tmp_path, "helm", "package", CHART, "--destination", tmp_path)
    objects = render(tmp_path, next(tmp_path.glob("*.tgz")), monitoring={"enabled": True})
    rules = (ROOT / "deploy/prometheus/alerts.yml").read_text()
    assert 'job="sliceplan"' in rules
    expected = yaml.safe_load(rules.replace('job="sliceplan"', 'job="sliceplan", namespace="edge"'))
    assert objects["PrometheusRule", "sliceplan"]["spec"] == expected

    monitor, service = objects["ServiceMonitor", "sliceplan"]["spec"], objects["Service", "sliceplan"]
    assert service["metadata"]["labels"][monitor["jobLabel"]] == "sliceplan"
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert monitor["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]
    assert monitor["endpoints"][0]["authorization"]["credentials"] == {"name": "sliceplan", "key": "read-token"}


def test_settings_reach_both_parts_as_they_were_written_and_tokens_only_the_api(tmp_path, monkeypatch):
    given = {"KEEP_JOBS_SECONDS": 10_000_000, "DRAIN_SECONDS": 600.5, "SHED": True, "ROOT_PATH": "/edge"}
    objects = render(tmp_path, settings=given, outboundHosts=["prometheus:9090", "controller"])
    api, worker = (variables(pod(objects, part)["containers"][0], SECRET) for part in ("api", "worker"))
    assert api.items() - worker.items() == {("SLICEPLAN_TOKEN", "all"), ("SLICEPLAN_READ_TOKEN", "some")}
    assert worker["SLICEPLAN_OUTBOUND_HOSTS"] == "prometheus:9090,controller"
    for name, value in api.items():
        monkeypatch.setenv(name, value)
    settings = load_settings()
    assert (settings.keep_jobs_seconds, settings.root_path, settings.options().shed) == (10_000_000, "/edge", True)
    assert pod(objects, "worker")["terminationGracePeriodSeconds"] > settings.drain_seconds == 600.5
    assert {kind for kind, _ in objects} == {"Deployment", "Service", "PodDisruptionBudget"}


@pytest.mark.slow
def test_an_ipv6_cluster_gets_its_settings(tmp_path):
    service = {"ipFamilyPolicy": "SingleStack", "ipFamilies": ["IPv6"]}
    objects = render(tmp_path, settings={"HOST": "::"}, service=service, outboundHosts=["[fd00::1]:9090"])
    api = variables(pod(objects, "api")["containers"][0], SECRET)
    assert (api["SLICEPLAN_HOST"], api["SLICEPLAN_OUTBOUND_HOSTS"]) == ("::", "[fd00::1]:9090")
    assert service.items() <= objects["Service", "sliceplan"]["spec"].items()


@pytest.mark.slow
def test_the_api_finds_its_certificate_and_both_parts_the_authorities_where_the_secrets_are_mounted(tmp_path):
    objects, found = render(tmp_path, secrets=TLS), {}
    for part in "api", "worker":
        [container], files = pod(objects, part)["containers"], {}
        secrets = {each["name"]: each["secret"] for each in pod(objects, part)["volumes"] if "secret" in each}
        for mount in container["volumeMounts"][1:]:
            secret = secrets.pop(mount["name"])
            for item in secret.get("items", [{"key": key, "path": key} for key in ("tls.crt", "tls.key")]):
                files[f"{mount['mountPath']}/{item['path']}"] = secret["secretName"], item["key"]
        assert not secrets
        settings = variables(container, SECRET).items()
        found[part] = {name: files.get(value, value) for name, value in settings if re.search("FILE|PASSWORD", name)}
    assert found["worker"] == {"SSL_CERT_FILE": ("trust", "bundle.pem")}
    own = {CERT_FILE: ("client", "tls.crt"), KEY_FILE: ("client", "tls.key"), KEY_PASSWORD: "all"}
    assert found["api"] == found["worker"] | own


@pytest.mark.slow
@needs_servers
@pytest.mark.parametrize("values", ["0x90", "1 stale", "_"], ids=["failing", "gone", "never seen"])
def test_the_alert_that_the_service_is_down_has_the_releases_namespace_and_never_lapses(tmp_path, values):
    rules = render(tmp_path, monitoring={"enabled": True})["PrometheusRule", "sliceplan"]["spec"]
    (tmp_path / "rules.yml").write_text(json.dumps(rules))
    series = {"edge": values, "other": "1x90"}
    case = {
        "interval": "1m",
        "input_series": [{"series": f'up{{job="sliceplan",namespace="{n}"}}', "values": v} for n, v in series.items()],
        "promql_expr_test": [
            {
                "expr": 'sum by (job, namespace) (count_over_time(ALERTS{alertstate="firing"}[79m30s]))',
                "eval_time": "85m",
                "exp_samples": [{"labels": '{job="sliceplan",namespace="edge"}', "value": 80}],
            }
        ],
    }
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": ["rules.yml"], "tests": [case]}))
    assert "SUCCESS" in run(tmp_path, "promtool", "test", "rules", tmp_path / "test.yml")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"image": {}}, "Set image.repository"),
        ({"workers": {"replicas": 3}}, "workers"),
        ({"settings": {"TOKEN": "hush"}}, "set secrets.token instead"),
        ({"settings": {"SLICEPLAN_SHED": True}}, "without SLICEPLAN_"),
        ({"settings": {"OUTBOUND_KEY_PASSWORD": "hush"}}, "set secrets.clientKeyPassword instead"),
        ({"settings": {"HOST": "::1"}}, "loopback"),
        ({"outboundHosts": ["http://prometheus"]}, "outboundHosts"),
        ({"secrets": {"token": {"name": ""}}}, "the Secret that holds SLICEPLAN_TOKEN"),
        ({"secrets": {"readToken": {"name": ""}}, "monitoring": {"enabled": True}}, "needs secrets.readToken"),
    ],
)
def test_bad_values_are_refused_by_name(tmp_path, values, words):
    with pytest.raises(RuntimeError, match=words):
        render(tmp_path, **values)


def any_object_of(kind, group, version):
    """Stands in for an operator's own definition, so the fields of such an object are not checked."""
    schema = {"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": True}}
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": f"{kind.lower()}s.{group}"},
        "spec": {
            "group": group,
            "scope": "Namespaced",
            "names": {"kind": kind, "plural": f"{kind.lower()}s"},
            "versions": [{"name": version, "served": True, "storage": True, "schema": schema}],
        },
    }


@pytest.mark.slow
@needs_api_server
def test_a_real_api_server_takes_the_manuals_install_an_upgrade_and_the_pods_as_restricted(deployment):
    start_api_server(deployment)
    home = deployment.folder

    def kubectl(*arguments, stdin=None):
        return run(home, "kubectl", "--namespace", "sliceplan", *arguments, stdin=stdin)

    def admit(template):
        document = {"apiVersion": "v1", "kind": "Pod", **template}
        document["metadata"]["name"] = "trial"
        kubectl("create", "--dry-run=server", "--filename", "-", stdin=document)

    [install] = re.findall(r"```sh\n(kubectl create namespace .*?)```", MANUAL, re.DOTALL)
    run(home, "sh", "-ec", install)
    for kind in "ServiceMonitor", "PrometheusRule":
        kubectl("apply", "--filename", "-", stdin=any_object_of(kind, "monitoring.coreos.com", "v1"))
    kubectl("apply", "--filename", "-", stdin=any_object_of("ScaledObject", "keda.sh", "v1alpha1"))
    kubectl("wait", "--for", "condition=Established", "--timeout", "120s", "crd", "--all")
    kubectl("label", "namespace", "sliceplan", "pod-security.kubernetes.io/enforce=restricted")
    kubectl("create", "serviceaccount", "default")  # In a cluster, a controller makes it.

    [example] = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL))
    for values in example, EVERYTHING:
        run(home, "helm", "upgrade", "sliceplan", CHART, "--namespace", "sliceplan", "--values", "-", stdin=values)
    kubectl("apply", "--filename", ROOT / "deploy/keda")
    for each in render(home, **EVERYTHING).values():
        del each["metadata"]["namespace"]
        kubectl("apply", "--dry-run=server", "--validate=strict", "--filename", "-", stdin=each)

    kinds = "deployments,services,poddisruptionbudgets,servicemonitors,prometheusrules"
    stored = json.loads(kubectl("get", kinds, "--output", "json"))["items"]
    assert len(stored) == 6
    secret = json.loads(kubectl("get", "secret", "sliceplan", "--output", "json"))["data"]
    api, worker = (each["spec"]["template"] for each in stored if each["kind"] == "Deployment")
    [service] = (each["spec"]["selector"] for each in stored if each["kind"] == "Service")
    assert [service.items() <= each["metadata"]["labels"].items() for each in (api, worker)] == [True, False]
    for template in api, worker:
        admit(template)
        [container] = template["spec"]["containers"]
        assert container["image"] == "localhost/sliceplan:20261224"
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert variables(container, secret)["SLICEPLAN_REDIS_URL"] == secret["redis-url"]
    worker["spec"]["securityContext"]["runAsUser"] = 0
    with pytest.raises(RuntimeError, match="violates PodSecurity"):
        admit(worker)

    run(home, "helm", "uninstall", "sliceplan", "--namespace", "sliceplan")
    assert json.loads(kubectl("get", kinds, "--output", "json"))["items"] == []
