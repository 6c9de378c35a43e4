# make kubernetes: the device plug-in and its image. make test-cluster: they, on a real cluster in
# the guest. Besides these, only `make lint` needs gRPC.

KUBERNETES := $(call objects,userspace/kubernetes)
UNIT_OBJECTS += $(KUBERNETES)

GRPC_PACKAGES := libgrpc++-dev libprotobuf-dev protobuf-compiler protobuf-compiler-grpc
packages_for_kubernetes = $(GRPC_PACKAGES) jq
packages_for_test-cluster = $(packages_for_kubernetes) $(QEMU_PACKAGES) curl openssl systemd

PLUGIN := userspace/kubernetes/plugin
PROTOS := $(wildcard $(PLUGIN)/*.proto)
STUBS := $(BUILD)/gen/kubernetes
BUILD_IMAGE := packaging/kubernetes/build-image

.PHONY: kubernetes test-cluster grpc-packages
grpc-packages: | build-packages
	$(Q)tools/scripts/need-packages $(GRPC_PACKAGES)

$(STUBS)/all.cpp: $(PROTOS) | grpc-packages
	$(call say,PROTOC,$(PLUGIN))
	$(Q)mkdir -p $(@D)
	$(Q)protoc -I$(PLUGIN) --cpp_out=$(@D) --grpc_out=$(@D) \
		--plugin=protoc-gen-grpc="$$(command -v grpc_cpp_plugin)" $(PROTOS)
	$(Q)printf '#include "%s"\n' $(foreach name,$(basename $(notdir $(PROTOS))),$(name).pb.cc \
		$(name).grpc.pb.cc) >$@

$(STUBS)/all.o: WARNINGS :=
$(STUBS)/all.o: $(STUBS)/all.cpp
	$(call say,CXX,$<)
	$(Q)$(compile) $<

# The stubs count as system headers, which dependency files leave out.
$(BUILD)/obj/$(PLUGIN).o $(BUILD)/tidy/$(PLUGIN).ok: $(STUBS)/all.cpp
$(BUILD)/obj/$(PLUGIN).o $(BUILD)/tidy/$(PLUGIN).ok: private SPS_CPPFLAGS += -isystem $(STUBS)

$(BUILD)/bin/sps-device-plugin: LDLIBS += -Wl,--as-needed $$(pkg-config --libs grpc++ protobuf)
$(BUILD)/bin/sps-device-plugin: $(call objects,$(PLUGIN)) $(BUILD)/obj/$(PLUGIN)/main.o \
		$(STUBS)/all.o $(KUBERNETES) $(MODEL) \
		$(foreach folder,control kernel,$(call objects,userspace/$(folder)))
	$(link)

kubernetes: $(BUILD)/images/sps-device-plugin.tar
$(BUILD)/images/sps-device-plugin.tar: $(BUILD)/bin/sps-device-plugin $(BUILD_IMAGE)
	$(call say,IMAGE,$@)
	$(Q)mkdir -p $(@D)
	$(Q)$(BUILD_IMAGE) localhost/sps-device-plugin:$(VERSION) $@ $<

$(BUILD)/tests/periodic: $(BUILD)/obj/tests/cluster/periodic.o $(call objects,tools/rig) \
		$(WORKLOAD) $(MODEL) $(foreach folder,control kernel,$(call objects,userspace/$(folder)))
	$(link)

test-cluster: kubernetes $(BUILD)/bin/scx_sps $(BUILD)/bin/spsctl $(BUILD)/tests/periodic
	$(Q)tests/cluster/run $(BUILD)
