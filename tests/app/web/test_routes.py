import pytest


@pytest.mark.parametrize("path", ["/", "/docs", "/static/index.html"])
def test_a_page_may_load_only_its_own_files(service, path):
    reply = service.get(path)
    policy = reply.headers["content-security-policy"]
    assert reply.headers["content-type"].startswith("text/html")
    assert {"default-src 'none'", "script-src 'self'", "style-src 'self'", "frame-ancestors 'none'"} < set(
        policy.split("; ")
    )


def test_a_file_is_sent_again_only_when_it_has_changed(service):
    etag = service.get("/static/page.js").headers["etag"]
    assert service.get("/static/page.js", headers={"If-None-Match": etag}).status_code == 304


@pytest.mark.parametrize("path", ["absent.js", "lib", "%2e%2e/routes.py", "a%00b", "x" * 5000])
def test_nothing_else_is_served(service, path):
    assert service.get(f"/static/{path}").status_code == 404


def test_every_bundled_library_keeps_its_licence(service):
    licences = service.get("/static/licences.txt").text
    for name in "cytoscape", "uplot", "preact", "swagger-ui-dist", "world-atlas", "@fontsource-variable/inter":
        assert f"===== {name} " in licences
