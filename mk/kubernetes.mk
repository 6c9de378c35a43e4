# make kubernetes: the device plug-in and its image. make test-cluster: they, on a real cluster in
# the guest. Besides these, only `make lint` needs gRPC.

PLUGIN := userspace/kubernetes/plugin
PROTOS := $(wildcard $(PLUGIN)/*.proto)
BUILD_IMAGE := packaging/kubernetes/build-image

$(GRPC_STUBS): $(PROTOS) | packages
	$(call say,PROTOC,$@)
	$(Q)protoc -I$(PLUGIN) --cpp_out=$(@D) --grpc_out=$(@D) \
		--plugin=protoc-gen-grpc="$$(command -v grpc_cpp_plugin)" $(PROTOS)
	$(Q)printf '#include "%s"\n' $(foreach name,$(basename $(notdir $(PROTOS))),$(name).pb.cc \
		$(name).grpc.pb.cc) >$@

$(GRPC_STUBS:.cpp=.o): $(GRPC_STUBS)
	$(call say,CXX,$@)
	$(Q)$(CXX) $(call cppflags_for,$<) $(CPPFLAGS) $(CXXFLAGS) -c $< -o $@

# The stubs count as system headers, which dependency files leave out.
$(filter %.o,$(call objects,$(PLUGIN))) $(BUILD)/tidy/$(PLUGIN).ok: $(GRPC_STUBS)

$(BUILD)/bin/sps-device-plugin: private EXTRA_LIBRARIES = $$($(PKG_CONFIG) --libs grpc++ protobuf)
$(BUILD)/bin/sps-device-plugin: $(call objects,$(PLUGIN)) $(GRPC_STUBS:.cpp=.o) $(PRODUCT_ARCHIVES)
	$(link)

.PHONY: kubernetes test-cluster
kubernetes: $(BUILD)/images/sps-device-plugin.tar
$(BUILD)/images/sps-device-plugin.tar: $(BUILD)/bin/sps-device-plugin $(BUILD_IMAGE)
	$(call say,IMAGE,$@)
	$(Q)$(BUILD_IMAGE) localhost/sps-device-plugin:$(VERSION) $@ $<

$(BUILD)/tests/periodic: $(call objects,tests/cluster) $(ALL_ARCHIVES)
	$(link)

test-cluster: kubernetes $(BUILD)/bin/scx_sps $(BUILD)/bin/spsctl $(BUILD)/tests/periodic
	$(Q)tests/cluster/run $(BUILD)
