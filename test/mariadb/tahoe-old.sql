-- Tahoe with TAHOE_SITES_USE_ORGS_MODELS on.
ALTER TABLE organizations_organization ADD edx_uuid char(32);
CREATE TABLE organizations_organization_sites (
    id              int AUTO_INCREMENT PRIMARY KEY,
    organization_id int NOT NULL,
    site_id         int NOT NULL
);
CREATE TABLE organizations_userorganizationmapping (
    id              int AUTO_INCREMENT PRIMARY KEY,
    user_id         int NOT NULL,
    organization_id int NOT NULL,
    is_active       tinyint(1) NOT NULL DEFAULT 0,
    is_amc_admin    tinyint(1) NOT NULL DEFAULT 0,
    KEY (user_id)
);
-- It exists in this layout too, unused.
CREATE TABLE tahoe_sites_tahoesite (id int PRIMARY KEY);
