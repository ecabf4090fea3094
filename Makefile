PREFIX ?= /usr/local
VERSION := $(shell sed -n 's/^const Number = "\(.*\)"/\1/p' internal/version/version.go)

# TAGS says where OpenBLAS and LAPACKE are, as in docs/linking.md. ci/backend
# decides once, when a recipe first needs it, unless TAGS is given.
TAGS ?= $(eval TAGS := $$(shell ci/backend))$(TAGS)

# The 1 is the ABI's version, which outlasts releases.
ifeq ($(shell uname),Darwin)
LIBRARY := liblaglq.1.dylib
LINK := liblaglq.dylib
SONAME := @rpath/$(LIBRARY)
LINKER := -Wl,-install_name,$(SONAME)
else
LIBRARY := liblaglq.so.1
LINK := liblaglq.so
SONAME := $(LIBRARY)
LINKER := -Wl,-soname,$(SONAME),--version-script=$(CURDIR)/cmd/liblaglq/exports.map
endif

.PHONY: command library demo test install bench accuracy paper lint clean

command:
	go build -tags '$(TAGS)' -o build/laglq ./cmd/laglq

library:
	go build -tags '$(TAGS)' -buildmode=c-shared -ldflags '-extldflags "$(LINKER)"' -o build/$(LIBRARY) ./cmd/liblaglq

demo: command
	@printf '\n1. A Riccati equation. K is the optimal gain, and the error bound says how far off the answer can be.\n\n'
	build/laglq dare examples/dare.json
	@printf '\n2. The experiment of the paper, where laglq beats its rival cecce. The long warm-up leaves little to\n'
	@printf '   find, so the default learner, laglq-practical, hardly explores and is level with ce, which never does.\n\n'
	build/laglq simulate paper --steps 20000 --learners laglq-practical,ce,laglq,cecce-tuned,cecce --out build/demo/paper
	@printf '\n3. Where optimism pays. The warm-up left one actuator idle: laglq-practical tries it, and ce never does.\n\n'
	build/laglq simulate idle-actuator --steps 20000 --learners laglq-practical,ts,ce --out build/demo/idle-actuator

# ci/lint runs go vet.
test:
	go test -vet=off -tags '$(TAGS)' ./...

FILL := sed -e 's|@PREFIX@|$(abspath $(PREFIX))|' -e 's|@VERSION@|$(VERSION)|' -e 's|@LIBRARY@|$(LIBRARY)|' -e 's|@SONAME@|$(SONAME)|'

install: command library
	install -d '$(DESTDIR)$(PREFIX)/bin' '$(DESTDIR)$(PREFIX)/include' '$(DESTDIR)$(PREFIX)/lib/pkgconfig' '$(DESTDIR)$(PREFIX)/lib/cmake/laglq'
	install build/laglq '$(DESTDIR)$(PREFIX)/bin'
	install build/$(LIBRARY) '$(DESTDIR)$(PREFIX)/lib'
	ln -sf $(LIBRARY) '$(DESTDIR)$(PREFIX)/lib/$(LINK)'
	install -m 644 cmd/liblaglq/laglq.h '$(DESTDIR)$(PREFIX)/include'
	$(FILL) cmd/liblaglq/laglq.pc.in >'$(DESTDIR)$(PREFIX)/lib/pkgconfig/laglq.pc'
	$(FILL) cmd/liblaglq/laglqConfig.cmake.in >'$(DESTDIR)$(PREFIX)/lib/cmake/laglq/laglqConfig.cmake'
	$(FILL) cmd/liblaglq/laglqConfigVersion.cmake.in >'$(DESTDIR)$(PREFIX)/lib/cmake/laglq/laglqConfigVersion.cmake'

# These three rewrite the figures in docs/. Run bench on an idle machine.
bench:
	ci/bench

accuracy:
	ci/packages openblas peers
	go run -tags 'slicot,$(TAGS)' ./bench/accuracy -page docs/accuracy.md $(CASES)

paper: command
	build/laglq simulate paper --runs 100 --steps 1000000 --out build/paper
	cp build/paper/regret.png docs/regret.png

lint:
	ci/lint

clean:
	rm -rf build
